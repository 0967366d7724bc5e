//go:build linux && !amd64

package engine

import (
	"syscall"
	"unsafe"
)

// transfer is recvfrom or sendto without an address. It returns the count, or the error's number negated.
func transfer(call, fd uintptr, data []byte, flags uintptr) int {
	n, _, errno := syscall.RawSyscall6(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)), flags, 0, 0)
	if errno != 0 {
		return -int(errno)
	}
	return int(n)
}
