package workload

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// SetupStep is one command or group that is sent before a load, and not measured.
type SetupStep struct {
	Task         // of one operation, or of one for each key
	Text  string // the command as it was written
	Needs Needs

	EachKey bool
	Keyless bool // it names no key, and so is meant for every node
	Early   bool // it goes before the prefill, as do all steps before the first that names a key
	Again   bool // it works on the load's keys, and so is due again when they are made anew
	Loads   bool // it loads a script or a function, which does no harm to repeat
}

// Setup lists the steps in the order in which they were given.
func (g *Generator) Setup() []SetupStep { return slices.Clone(g.setup) }

// IsSetup reports whether the operation belongs to a [SetupStep]. What that makes may exist from an earlier run.
func (op *Op) IsSetup() bool { return op.Kind == Command && op.Data == nil && op.Space.template.setup }

// SetupAlone prepares setup commands for a load that has no key space, such as a recording.
func SetupAlone(commands []Template) ([]SetupStep, error) {
	t, err := newTraffic(SpaceSpec{Keys: 1, Setup: commands, ValueSize: Fixed(32), HitRatio: -1}, 0, "", false)
	if err != nil {
		return nil, err
	}
	g := &Generator{}
	if err := g.addSetup(newCompiler(t)); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(g.setup, func(step SetupStep) bool { return step.EachKey }) {
		return nil, errors.New("a recording has no key space for {key} to run through")
	}
	return g.setup, nil
}

func (g *Generator) addSetup(c *compiler) error {
	c.setup = true
	earlier := len(g.setup)
	for i, spec := range c.traffic.Setup {
		parts, err := c.compileParts(spec)
		if err != nil {
			return causedBy(fmt.Errorf("setup command %d: %w", i+1, err), "setup").inItem(i)
		}
		for _, part := range parts {
			step := g.setupStep(c.traffic, part)
			// Key spaces inherit the setup of their scenario.
			if step.EachKey || !slices.ContainsFunc(g.setup[:earlier], func(s SetupStep) bool { return s.Text == step.Text }) {
				g.setup = append(g.setup, step)
			}
		}
	}
	return nil
}

func (g *Generator) setupStep(t *traffic, part *template) SetupStep {
	s, lower := t.spaceOf(part), strings.ToLower(part.written)
	step := SetupStep{
		Text: part.written, Needs: Needs{Kinds: []Kind{Command}}, EachKey: part.distinct > 0, Again: part.ours,
		Loads: strings.HasPrefix(lower, "script load ") || strings.HasPrefix(lower, "function load "),
	}
	part.addNeeds(&step.Needs, s.size.most)
	if part.spans(slotPart) {
		step.Needs.SpansSlots = part.name
	}
	// A search index is named like a key, but is none.
	step.Keyless = !step.EachKey && (len(part.keys) == 0 || strings.HasPrefix(lower, "ft."))
	step.Early = step.Keyless && (len(g.setup) == 0 || g.setup[len(g.setup)-1].Early)

	p := pass{keys: 1, perKey: 1, op: func(key, _ uint64) Op {
		word := hash(g.spec.Seed, key)
		return Op{Space: s, Kind: Command, Key: key, Arg: word&^strideMask | 1, Size: s.size.draw(word)}
	}}
	if step.EachKey {
		p.keys = t.Keys
	}
	step.Task = (&taskLoad{name: "setup", passes: []pass{p}}).task()
	return step
}
