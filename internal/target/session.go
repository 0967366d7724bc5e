package target

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"
)

// Limits on what a server can make us hold.
const (
	maxReply   = 4 << 20 // bytes; a slot map with every slot apart still fits
	maxLine    = 8 << 10
	maxNesting = 8
)

var errMalformed = errors.New("malformed or oversized reply")

// session is a connection that carries one request at a time: probes, logins and samples.
// After an error it is beyond use.
type session struct {
	conn   net.Conn
	in     *bufio.Reader
	budget int  // bytes that the current reply may still take
	cut    bool // RESP strings are cut to peekBytes
	// certificateAsked is set if the server asked for a client certificate.
	certificateAsked bool
}

func newSession(conn net.Conn) *session {
	return &session{conn: conn, in: bufio.NewReaderSize(conn, 512)}
}

func (s *session) close() { _ = s.conn.Close() }

// within runs an exchange that must end by the limit and with ctx.
func (s *session) within(ctx context.Context, limit time.Duration, exchange func() error) error {
	_ = s.conn.SetDeadline(time.Now().Add(limit))
	stop := context.AfterFunc(ctx, s.close)
	err := exchange()
	if !stop() {
		return ctx.Err()
	}
	_ = s.conn.SetDeadline(time.Time{})
	return err
}

// send reports no error: a server that has hung up has often said why, and the read finds that.
func (s *session) send(request string) {
	s.budget = maxReply
	_, _ = io.WriteString(s.conn, request)
}

func (s *session) line() (string, error) {
	var line []byte
	for len(line) < min(maxLine, s.budget) {
		part, err := s.in.ReadSlice('\n')
		line = append(line, part...)
		if err == nil {
			s.budget -= len(line)
			return strings.TrimRight(string(line), "\r\n"), nil
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return "", err
		}
	}
	return "", errMalformed
}

// take reads n bytes, allocating only as they arrive.
func (s *session) take(n int64) (string, error) {
	if n > int64(s.budget) {
		return "", errMalformed
	}
	s.budget -= int(n)
	var text strings.Builder
	_, err := io.CopyN(&text, s.in, n)
	return text.String(), err
}

// value is a RESP2 or RESP3 reply. A map's items are its keys and values in turn.
type value struct {
	kind   byte
	text   string
	items  []value
	length int // of a string that was cut
}

func (v value) failed() bool { return v.kind == '-' || v.kind == '!' }

// The first bytes of RESP values: of those that go on to give a length or a count, and of all.
const (
	sizedKinds = "$!=*%~>|"
	respKinds  = sizedKinds + "+-:_,#("
)

func respRequest(words ...string) string { return string(appendRESP(nil, words...)) }

func appendRESP(dst []byte, words ...string) []byte {
	dst = append(strconv.AppendInt(append(dst, '*'), int64(len(words)), 10), "\r\n"...)
	for _, word := range words {
		dst = append(strconv.AppendInt(append(dst, '$'), int64(len(word)), 10), "\r\n"...)
		dst = append(append(dst, word...), "\r\n"...)
	}
	return dst
}

// command sends one RESP command. The server's refusal is a value, not an error.
func (s *session) command(words ...string) (value, error) {
	s.send(respRequest(words...))
	return s.value(0)
}

func (s *session) value(depth int) (value, error) {
	line, err := s.line()
	if err != nil {
		return value{}, err
	}
	if line == "" || depth > maxNesting || strings.IndexByte(respKinds, line[0]) < 0 {
		return value{}, errMalformed
	}
	v := value{kind: line[0]}
	if strings.IndexByte(sizedKinds, v.kind) < 0 {
		v.text = line[1:]
		return v, nil
	}
	n, err := strconv.ParseInt(line[1:], 10, 32)
	switch {
	case err != nil:
		return v, errMalformed
	case n < 0:
		return value{kind: '_'}, nil
	case v.kind == '$' && s.cut:
		v.length = int(n)
		v.text, err = s.head(v.length, len("\r\n"))
		return v, err
	case v.kind == '$' || v.kind == '!' || v.kind == '=':
		v.text, err = s.take(n + 2)
		v.text = strings.TrimSuffix(v.text, "\r\n")
		return v, err
	case v.kind == '%' || v.kind == '|':
		n *= 2
	}
	for range n {
		item, err := s.value(depth + 1)
		if err != nil {
			return v, err
		}
		v.items = append(v.items, item)
	}
	return v, nil
}

// The parts of memcached's binary protocol that a session needs.
const (
	headerSize    = 24
	requestMagic  = 0x80
	responseMagic = 0x81

	opVersion  = 0x0b
	opStat     = 0x10
	opSASLAuth = 0x21

	statusAuthError      = 0x20
	statusUnknownCommand = 0x81
)

type packet struct {
	status     uint16
	key, value string
}

func binaryRequest(opcode byte, key, value string) string {
	header := [headerSize]byte{requestMagic, opcode}
	binary.BigEndian.PutUint16(header[2:], uint16(len(key)))
	binary.BigEndian.PutUint32(header[8:], uint32(len(key)+len(value)))
	return string(header[:]) + key + value
}

func (s *session) packet() (packet, error) {
	first, err := s.in.Peek(1)
	if err != nil {
		return packet{}, err
	}
	if first[0] != responseMagic {
		// memcached turns a client away in words, whatever the protocol.
		line, _ := s.line()
		return packet{}, fmt.Errorf("it answered %s", quote(line))
	}
	text, err := s.take(headerSize)
	if err != nil {
		return packet{}, err
	}
	header := []byte(text)
	keyStart := int(header[4])
	keyEnd := keyStart + int(binary.BigEndian.Uint16(header[2:]))
	body, err := s.take(int64(binary.BigEndian.Uint32(header[8:])))
	if err != nil {
		return packet{}, err
	}
	if keyEnd > len(body) {
		return packet{}, errMalformed
	}
	return packet{binary.BigEndian.Uint16(header[6:]), body[keyStart:keyEnd], body[keyEnd:]}, nil
}
