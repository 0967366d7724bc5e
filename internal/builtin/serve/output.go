package serve

import "strconv"

// Output gathers the replies to a batch of commands.
type Output struct {
	// Closing ends the connection once what has been gathered is written.
	Closing bool

	buf []byte
}

// Text adds a string.
func (o *Output) Text(text string) { add(o, text) }

// Bytes adds bytes.
func (o *Output) Bytes(data []byte) { add(o, data) }

// Line adds a string and the end of a line.
func (o *Output) Line(text string) {
	o.Text(text)
	o.EndLine()
}

// EndLine adds the end of a line.
func (o *Output) EndLine() { o.buf = append(o.buf, '\r', '\n') }

// Int adds a prefix and a number in decimal.
func (o *Output) Int(prefix string, n int64) {
	o.buf = strconv.AppendInt(append(o.buf, prefix...), n, 10)
}

// Uint adds a prefix and a number in decimal.
func (o *Output) Uint(prefix string, n uint64) {
	o.buf = strconv.AppendUint(append(o.buf, prefix...), n, 10)
}

// add gives up on the connection when one command asks for more than it may hold,
// as a short request can by naming a large value many times.
func add[T string | []byte](o *Output, data T) {
	if len(o.buf)+len(data) > maxBuffer {
		o.Closing = true
		return
	}
	o.buf = append(o.buf, data...)
}
