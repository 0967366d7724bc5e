package resp

import (
	"encoding/binary"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/workload"
)

// template is an encoded GET, from which those of the other keys in its space differ in 8 bytes.
type template struct {
	space *workload.Space // nil if there is none
	size  int
	bytes [templateSize]byte
}

const (
	templateSize = 64 // copied whole, which takes a few instructions and no call
	tailFromEnd  = 8 + len("\r\n")
	// leastTemplated is the shortest batch that gains from a template.
	leastTemplated = 4
)

// Encode makes a template of a batch's first GET, and leaves what does not fit that to the encoder.
func (c *codec) Encode(dst []byte, batch []drivers.Command) []byte {
	e := &c.encoder
	if len(batch) < leastTemplated {
		return e.Encode(dst, batch)
	}
	var t template
	for len(batch) > 0 {
		cmd, start, n := &batch[0], len(dst), 1
		if t.fits(cmd) && e.database == e.home {
			dst, n = t.appendRun(dst, batch)
		} else {
			dst = e.Encode(dst, batch[:1])
			if cmd.Piped = true; t.space == nil && cmd.Mark == plainGet {
				t.keep(cmd, dst[start:])
			}
		}
		batch = batch[n:]
	}
	return dst
}

func (t *template) keep(cmd *drivers.Command, request []byte) {
	if cmd.Data == nil && cmd.Space.HasKeyTails() && len(request) <= templateSize {
		t.space, t.size = cmd.Space, copy(t.bytes[:], request)
	}
}

func (t *template) fits(cmd *drivers.Command) bool {
	return cmd.Kind == workload.Get && cmd.Data == nil && cmd.Space == t.space && !cmd.Asking && !common.Inspected(&cmd.Op)
}

// appendRun appends the batch's first commands for as long as they fit, and says how many did.
func (t *template) appendRun(dst []byte, batch []drivers.Command) (_ []byte, n int) {
	dst = slices.Grow(dst, len(batch)*t.size+templateSize)
	room, end, size := dst[:cap(dst)], len(dst), t.size
	for ; n < len(batch) && t.fits(&batch[n]); n++ {
		cmd, request := &batch[n], (*[templateSize]byte)(room[end:])
		t.copyTo(request)
		binary.LittleEndian.PutUint64(request[size-tailFromEnd:], t.space.KeyTail(cmd.Key))
		cmd.Piped, cmd.Mark = true, plainGet
		end += size
	}
	return room[:end], n
}

// copyTo goes by quarters, since the compiler calls memmove for larger arrays that might overlap.
func (t *template) copyTo(request *[templateSize]byte) {
	type quarter = [templateSize / 4]byte
	*(*quarter)(request[0:]) = quarter(t.bytes[0:])
	*(*quarter)(request[16:]) = quarter(t.bytes[16:])
	*(*quarter)(request[32:]) = quarter(t.bytes[32:])
	*(*quarter)(request[48:]) = quarter(t.bytes[48:])
}
