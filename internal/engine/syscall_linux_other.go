//go:build linux && !amd64

package engine

import (
	"syscall"
	"unsafe"
)

// transfer is recvmsg or sendmsg, or recvfrom or sendto without an address. It returns the count, or the error's number negated.
func transfer(call, fd uintptr, data unsafe.Pointer, third, fourth uintptr) int {
	n, _, errno := syscall.RawSyscall6(call, fd, uintptr(data), third, fourth, 0, 0)
	if errno != 0 {
		return -int(errno)
	}
	return int(n)
}
