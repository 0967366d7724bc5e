package loader

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
)

// A connection that has logged in with SASL speaks only memcached's binary protocol, so the storage
// commands are translated on their way out.

const (
	binaryHeader  = 24
	binaryRequest = 0x80
	binaryReply   = 0x81
)

var storageOpcodes = map[string]byte{"set": 0x01, "add": 0x02, "replace": 0x03}

func hasBinaryForm(name []byte) bool { return storageOpcodes[string(name)] != 0 }

// appendBinary translates a well-formed "set key flags exptime bytes" with its data.
func appendBinary(dst, text []byte) []byte {
	line, value, _ := bytes.Cut(text[:len(text)-2], []byte("\r\n"))
	key := word(line, 1)
	flags, _ := cmdfile.ParseUint(word(line, 2))
	expiry, ok := cmdfile.ParseUint(word(line, 3))
	if !ok { // negative, which means expired: this is a Unix time in 1970
		expiry = 31 * 24 * 60 * 60
	}
	const extras = 8
	var header [binaryHeader + extras]byte
	header[0], header[1], header[4] = binaryRequest, storageOpcodes[string(word(line, 0))], extras
	binary.BigEndian.PutUint16(header[2:], uint16(len(key)))
	binary.BigEndian.PutUint32(header[8:], uint32(extras+len(key)+len(value)))
	binary.BigEndian.PutUint32(header[binaryHeader:], uint32(flags))
	binary.BigEndian.PutUint32(header[binaryHeader+4:], uint32(expiry))
	return append(append(append(dst, header[:]...), key...), value...)
}

func (k *link) readBinary(b *batch) error {
	const notFound, exists, notStored = 1, 2, 5
	header, err := k.in.Peek(binaryHeader)
	if err != nil {
		return err
	}
	status, size := binary.BigEndian.Uint16(header[6:]), binary.BigEndian.Uint32(header[8:])
	if header[0] != binaryReply || size > 1<<10 {
		return unexpected(header)
	}
	reply, err := k.in.Peek(binaryHeader + int(size))
	if err != nil {
		return err
	}
	switch status {
	case 0:
	case notFound, exists, notStored:
		b.unmet++
	default:
		b.note(refused, whole, fmt.Appendf(nil, "%s (status %#x)", reply[binaryHeader:], status))
	}
	b.answered++
	_, err = k.in.Discard(len(reply))
	return err
}
