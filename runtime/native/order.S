// hd_stub_order (stubs.h): the comparisons that keys mostly need, without leaving the fibre. It
// must agree with runtime/compare.c, to which it leaves the rest. Its pushes fit in the red zone.
#include "runtime/native/abi.h"

        .intel_syntax noprefix

#define first_field(object) [object + 7]
#define info(object) [object + 3]

.macro kind_of object
        movzx ecx, byte ptr [\object - 1]
        shr ecx, HD_ABI_KIND_SHIFT
.endm

// From the flags of a comparison to -1, 0 or 1, as an Int, with no branch to mispredict.
.macro order_from greater, less
        set\greater al
        set\less cl
        sub al, cl
        add al, al
        movsx rax, al
.endm

// Compares rax with r11 if they are words, short strings or Floats, and leaves the answer in rax.
// Other objects go to `other`, with the kind of the left one in ecx. Uses rcx, rdx and rsi.
.macro compare_leaves other, unknown
        lea ecx, [rax - 1]
        lea edx, [r11 - 1]
        test cl, 3
        jnz 3f
        test dl, 3
        jnz 4f
        kind_of rax
        cmp ecx, HD_ABI_KIND_STRING
        jne 6f
        kind_of r11
        cmp ecx, HD_ABI_KIND_STRING
        jne \unknown
        mov rsi, first_field(rax)       // both are padded with zeros to a whole word
        cmp rsi, first_field(r11)
        cmova rsi, first_field(r11)
        shr rsi, 4
        xor ecx, ecx
1:      mov rdx, [rax + rcx * 8 + 15]
        cmp rdx, [r11 + rcx * 8 + 15]
        jne 2f
        inc ecx
        cmp ecx, esi
        jbe 1b
        mov rax, first_field(rax)
        mov r11, first_field(r11)
        jmp 5f
2:      mov rsi, [r11 + rcx * 8 + 15]
        bswap rdx
        bswap rsi
        cmp rdx, rsi
7:      order_from a, b
        jmp 8f
6:      cmp ecx, HD_ABI_KIND_FLOAT
        jne \other
        movsd xmm15, first_field(rax)
        ucomisd xmm15, first_field(r11)
        jp \unknown
        jmp 7b
3:      test dl, 3
        jnz 5f
4:      cmp rax, r11                    // the empty list is below every address
        jmp 7b
5:      cmp rax, r11
        order_from g, l
8:
.endm

        .text
        .p2align 4
        .globl hd_stub_order
        .type hd_stub_order, @function
hd_stub_order:
        push rcx
        push rdx
        push rsi
        compare_leaves compound, not_known
answer:
        pop rsi
        pop rdx
        pop rcx
        ret
not_known:
        mov eax, HD_ABI_UNIT
        jmp answer
other_tag:
        mov eax, HD_ABI_UNEQUAL
        jmp answer

// Two records of one type have one shape. Two variants may differ in tag and in layout.
compound:
        cmp ecx, HD_ABI_KIND_FLAT_VARIANT
        ja not_known
        mov edx, info(rax)
        cmp edx, info(r11)
        jne other_tag
        mov edx, [rax - 1]
        mov ecx, [r11 - 1]
        shr edx, 8
        shr ecx, 8
        cmp edx, ecx
        jne not_known
        cmp edx, HD_ORDER_MOST_FIELDS
        ja not_known
leading_int:                            // these need no more registers
        mov rcx, first_field(rax)
        mov rsi, first_field(r11)
        test cl, 1
        jnz other_fields
        cmp rcx, rsi
        jne ints_differ
        add rax, 8
        add r11, 8
        dec edx
        jnz leading_int
ints_differ:
        order_from g, l
        pop rsi
        pop rdx
        pop rcx
        ret
other_fields:
        push rdi
        push r8
        push r9
        mov rdi, rax
        lea r8, [rax + rdx * 8]
        mov r9, r11
next_field:
        mov rax, first_field(rdi)
        mov r11, first_field(r9)
        compare_leaves nested, nested
        test rax, rax
        jnz decided
        add rdi, 8
        add r9, 8
        cmp rdi, r8
        jb next_field
decided:
        pop r9
        pop r8
        pop rdi
        pop rsi
        pop rdx
        pop rcx
        ret
nested:
        mov eax, HD_ABI_UNIT
        jmp decided

        .section .note.GNU-stack, "", @progbits
