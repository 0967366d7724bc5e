package wire

// Block follows a data block and the CRLF after it as they stream by.
type Block struct{ left int }

// Begin starts a block of the given size.
func (b *Block) Begin(size int) { b.left = size + len("\r\n") }

// Open reports whether more of the block is due.
func (b *Block) Open() bool { return b.left > 0 }

// Read consumes the first n bytes of in, of which data belongs to the value.
func (b *Block) Read(in []byte) (data []byte, n int, err error) {
	n = min(len(in), max(0, b.left-2))
	data = in[:n]
	for b.left -= n; b.left > 0 && n < len(in); b.left, n = b.left-1, n+1 {
		if in[n] != "\r\n"[2-b.left] {
			return nil, 0, Malformed("a value runs past its stated length", in[n:n+1])
		}
	}
	return data, n, nil
}

// Stream consumes as much of a value's block as in holds, and judges the value at its end.
func (o *Outcome) Stream(b *Block, in []byte) (int, error) {
	data, n, err := b.Read(in)
	o.Write(data)
	if !b.Open() {
		o.EndValue()
	}
	return n, err
}
