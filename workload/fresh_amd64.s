#include "textflag.h"

// How far the random word is shifted for each quarter of a block.
DATA shifts<>+0(SB)/8, $0
DATA shifts<>+8(SB)/8, $2
DATA shifts<>+16(SB)/8, $4
DATA shifts<>+24(SB)/8, $6
GLOBL shifts<>(SB), RODATA|NOPTR, $32

// func freshBlocks(out []byte, pattern *[patternSize + block]byte, at uint16, r random) random
TEXT ·freshBlocks(SB), NOSPLIT, $0-56
	MOVQ    out_base+0(FP), DI
	MOVQ    out_len+8(FP), CX
	ADDQ    DI, CX
	MOVQ    pattern+24(FP), SI
	MOVWLZX at+32(FP), BX
	MOVQ    r+40(FP), R8
	MOVQ    $0xa0761d6478bd642f, R9
	MOVQ    $0xe7037ed1a0b428db, R10
	MOVQ    $0x0303030303030303, AX // freshBits
	VMOVQ   AX, X1
	VPBROADCASTQ X1, Y1
	VMOVDQU shifts<>(SB), Y2

next:
	// random.next
	ADDQ R9, R8
	MOVQ R8, AX
	XORQ R10, AX
	MULQ R8
	XORQ DX, AX

	// freshBlock
	VMOVQ        AX, X0
	VPBROADCASTQ X0, Y0
	VPSRLVQ      Y2, Y0, Y0
	VPAND        Y1, Y0, Y0
	VPOR         (SI)(BX*1), Y0, Y0
	VMOVDQU      Y0, (DI)

	ADDW $32, BX // wraps at the end of the pattern
	ADDQ $32, DI
	CMPQ DI, CX
	JB   next

	VZEROUPPER
	MOVQ R8, ret+48(FP)
	RET
