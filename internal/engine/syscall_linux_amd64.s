#include "textflag.h"

// func transfer(call, fd uintptr, data unsafe.Pointer, third, fourth uintptr) int
TEXT ·transfer(SB), NOSPLIT, $0-48
	MOVQ call+0(FP), AX
	MOVQ fd+8(FP), DI
	MOVQ data+16(FP), SI
	MOVQ third+24(FP), DX
	MOVQ fourth+32(FP), R10
	XORL R8, R8
	XORL R9, R9
	SYSCALL
	MOVQ AX, ret+40(FP)
	RET
