package engine

import "unsafe"

// transfer is recvmsg or sendmsg, or recvfrom or sendto without an address. It returns the count, or the error's number negated.
// It is in assembly to be one frame deep, where syscall.RawSyscall6 is two: see worker.run.
//
//go:noescape
func transfer(call, fd uintptr, data unsafe.Pointer, third, fourth uintptr) int
