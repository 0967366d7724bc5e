package loader

import (
	"net"
	"syscall"
)

// setLowWater has a plain TCP connection wake its reader only once it holds so many bytes, or ends.
// It is only an economy, so other connections and failures are ignored.
func setLowWater(conn net.Conn, bytes int) {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return
	}
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVLOWAT, bytes)
		})
	}
}
