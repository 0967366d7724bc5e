// Package mcbin writes and parses the binary protocol of memcached and ARCUS.
package mcbin

import (
	"encoding/binary"

	"github.com/pipegauge/pipegauge/internal/proto"
)

// A packet is a header, and then extras, a key and a value. Its first byte tells its direction.
const (
	HeaderSize    = 24
	RequestMagic  = 0x80
	ResponseMagic = 0x81
)

// The opcodes. Those that end in Q are quiet: a write that succeeds and a read that misses get no response.
const (
	Get        = 0x00
	GetQ       = 0x09
	Set        = 0x01
	SetQ       = 0x11
	Add        = 0x02
	AddQ       = 0x12
	Replace    = 0x03
	ReplaceQ   = 0x13
	Delete     = 0x04
	DeleteQ    = 0x14
	Increment  = 0x05
	IncrementQ = 0x15
	Decrement  = 0x06
	DecrementQ = 0x16
	Quit       = 0x07
	QuitQ      = 0x17
	Flush      = 0x08
	FlushQ     = 0x18
	Noop       = 0x0a
	Version    = 0x0b
	GetK       = 0x0c
	GetKQ      = 0x0d
	Append     = 0x0e
	AppendQ    = 0x19
	Prepend    = 0x0f
	PrependQ   = 0x1a
	Stat       = 0x10
	Touch      = 0x1c
	GAT        = 0x1d
	GATQ       = 0x1e
	SASLList   = 0x20
	SASLAuth   = 0x21
	SASLStep   = 0x22
)

// The statuses of a response. [proto.BinaryClass] says what they mean.
const (
	Success          = 0x00
	KeyNotFound      = 0x01
	KeyExists        = 0x02
	TooLarge         = 0x03
	InvalidArguments = 0x04
	NotStored        = 0x05
	NotNumeric       = 0x06
	AuthError        = 0x20
	AuthContinue     = 0x21
	BadType          = 0x32 // ARCUS
	UnknownCommand   = 0x81
)

// Header is the start of a packet, which must have at least [HeaderSize] bytes.
type Header []byte

// Opcode is the command, which a response repeats.
func (h Header) Opcode() byte { return h[1] }

// KeySize is the length of the key.
func (h Header) KeySize() int { return int(binary.BigEndian.Uint16(h[2:])) }

// ExtrasSize is the length of the extras.
func (h Header) ExtrasSize() int { return int(h[4]) }

// Status is the outcome, in a response.
func (h Header) Status() uint16 { return binary.BigEndian.Uint16(h[6:]) }

// BodySize is the length of the extras, key and value together.
func (h Header) BodySize() uint32 { return binary.BigEndian.Uint32(h[8:]) }

// Opaque is the client's number for a request, which its response repeats.
func (h Header) Opaque() uint32 { return binary.BigEndian.Uint32(h[12:]) }

// CAS is the cas token.
func (h Header) CAS() uint64 { return binary.BigEndian.Uint64(h[16:]) }

// Put fills in all but the status, which becomes 0, and the cas token.
func (h Header) Put(magic, opcode byte, extrasSize, keySize, bodySize int, opaque uint32) {
	binary.BigEndian.PutUint64(h, uint64(magic)<<56|uint64(opcode)<<48|uint64(keySize)<<32|uint64(extrasSize)<<24)
	binary.BigEndian.PutUint64(h[8:], uint64(bodySize)<<32|uint64(opaque))
}

// PutStatus sets the status.
func (h Header) PutStatus(status uint16) { binary.BigEndian.PutUint16(h[6:], status) }

// PutCAS sets the cas token.
func (h Header) PutCAS(token uint64) { binary.BigEndian.PutUint64(h[16:], token) }

// Sizes returns the length of a response's extras and key together, and that of its value.
func (h Header) Sizes() (front, value int, err error) {
	front, body := h.ExtrasSize()+h.KeySize(), h.BodySize()
	if body > proto.MaxLength || int(body) < front {
		return 0, 0, proto.Malformed("impossible length", h[:HeaderSize])
	}
	return front, int(body) - front, nil
}

// AppendRequest appends a whole request.
func AppendRequest(dst []byte, opcode byte, extras, key, value []byte) []byte {
	dst = append(dst, make([]byte, HeaderSize)...)
	Header(dst[len(dst)-HeaderSize:]).Put(RequestMagic, opcode, len(extras), len(key), len(extras)+len(key)+len(value), 0)
	return append(append(append(dst, extras...), key...), value...)
}

// Request returns a whole request that has no extras.
func Request(opcode byte, key, value string) string {
	return string(AppendRequest(nil, opcode, nil, []byte(key), []byte(value)))
}

// NotBinary is the error for bytes that do not begin as a response does. A server may be turning the client
// away in words, so it is nil while those have no line end yet.
func NotBinary(in []byte) error {
	if in[0] != 'E' && in[0] != 'S' && in[0] != 'C' && in[0] != '-' {
		return proto.Malformed("not the binary protocol", in)
	}
	line, n, err := proto.Line(in)
	if n == 0 {
		return err
	}
	if err := proto.TurnedAway(line); err != nil {
		return err
	}
	return proto.Malformed("not the binary protocol", line)
}

// Response is a whole response.
type Response struct {
	Opcode      byte
	Status      uint16
	Extras, Key string
	Value       string // cut to the reader's Keep
	Size        int    // of the value, before it was cut
}

// Read reads one response.
func Read(r *proto.Reader) (Response, error) {
	for n := 1; ; n++ {
		in, err := r.Peek(max(n, r.Buffered()))
		if err != nil {
			return Response{}, err
		}
		if in[0] == ResponseMagic {
			break
		}
		if err := NotBinary(in); err != nil {
			return Response{}, err
		}
		n = len(in)
	}
	in, err := r.Peek(HeaderSize)
	if err != nil {
		return Response{}, err
	}
	h := Header(in)
	frontSize, size, err := h.Sizes()
	if err != nil {
		return Response{}, err
	}
	response, keyAt := Response{Opcode: h.Opcode(), Status: h.Status(), Size: size}, h.ExtrasSize()
	_, _ = r.Discard(HeaderSize) // it is in the buffer
	r.Budget -= HeaderSize
	front, err := r.Take(frontSize)
	if err == nil {
		response.Extras, response.Key = front[:keyAt], front[keyAt:]
		response.Value, err = r.Value(size)
	}
	return response, err
}
