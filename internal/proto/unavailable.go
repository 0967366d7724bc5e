package proto

// Unavailable reports which commands a node cannot serve for now, going by the text of an error.
// An error that is the command's own fault gives neither.
func Unavailable(text []byte) (writes, reads bool) {
	switch code, _ := Word(text); string(code) {
	case "READONLY", "NOREPLICAS", "MISCONF", "UNBLOCKED", "SWITCHOVER", "REPL_SLAVE":
		return true, false
	case "CLUSTERDOWN", "LOADING", "MASTERDOWN", "BUSY":
		return true, true
	}
	behindProxy := HasPrefix(text, "SERVER_ERROR backend failure")
	return behindProxy, behindProxy
}
