package loader

import (
	"errors"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/target"
)

// admitText refuses the commands that this server would not take as they are meant.
func (f *feeder) admitText(command *cmdfile.Command) error {
	for _, name := range f.server.Lacks { // it would also take the command's data for a command
		if string(command.Text.Name) == name {
			return fmt.Errorf("%s has no %s", f.server.Product, name)
		}
	}
	switch {
	case !f.binary:
	case storageOpcodes[string(command.Args[0])] == 0:
		return errors.New("a server that wants a SASL login in the binary protocol, or speaks no other, takes only set, add and replace from a file")
	case f.sticky && string(command.Args[3]) == "-1":
		return errors.New("a sticky item (exptime -1) cannot be stored in the binary protocol, the only one that this server takes")
	}
	return nil
}

func (f *feeder) describeText(it *item, text cmdfile.Text) {
	it.reply = text.Reply
	if text.Pipeable {
		it.flags |= pipeable
	}
	if text.Leads {
		it.flags |= leads
	}
	if text.Inserts {
		it.flags |= inserts
	}
	switch {
	case text.Keys != nil:
		it.flags |= listsKeys
		f.chunk.manyKeys = f.chunk.manyKeys || len(text.Keys) > 1
		for _, key := range text.Keys {
			f.chunk.addKey(key)
		}
	case text.Key == nil:
		it.flags |= everywhere
	default:
		f.chunk.addKey(text.Key)
	}
}

// placeEachKey sends a get or gat of several keys as one for each, so that each reaches its node
// and an error ends its reply.
func (l *loader) placeEachKey(c *chunk, i int32, keys [][]byte, layout *target.Layout) bool {
	if _, held := l.round.holder(keys); held {
		return false
	}
	if l.round.switchedOver {
		l.round.hold(closed)
	}
	verb := c.wireOf(i)
	verb = verb[:len(verb)-len("\r\n")]
	for _, key := range keys {
		verb = verb[:len(verb)-len(key)-len(" ")]
	}
	for _, key := range keys {
		b := l.batchFor(c, layout.Route(key, false, 0))
		b.closePipe()
		b.own = append(append(append(append(b.own, verb...), ' '), key...), "\r\n"...)
		b.addRequest(c, i)
	}
	return true
}
