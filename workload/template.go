package workload

import "errors"

type template struct{ keys []pattern }
type pattern struct{}

func (pattern) length(*Op) int                  { return 0 }
func (pattern) expand(dst []byte, _ *Op) []byte { return dst }
func (*template) addNeeds(*Needs, *Space)       {}
func (*template) spansSlots() bool              { return false }

func (g *Generator) addTemplates(t *traffic) error {
	if len(t.Commands) > 0 {
		return errors.New("command templates are not supported")
	}
	return nil
}

// Scratch is room for the arguments of a command.
type Scratch struct{}

// NumCommands counts the commands of a [Command].
func (op *Op) NumCommands() int { return len(op.Data.Commands) }

// Args returns the arguments of command i.
func (op *Op) Args(i int, _ *Scratch) [][]byte { return op.Data.Commands[i] }
