// The stubs between generated code and C. stubs.h gives each one's contract, and abi.h the registers.
#include "runtime/native/abi.h"

        .intel_syntax noprefix

#define machine(field) [r14 + HD_ABI_MACHINE_##field]
#define fibre(base, field) [base + HD_ABI_FIBRE_##field]

.macro stub name
        .p2align 4
        .globl \name
        .type \name, @function
\name:
.endm

// Follows a return address, and leads to the layout of its frame (runtime/frame.h).
.macro marker layout
0:      .byte 0xA9
        .long \layout - 0b
.endm

// From a fibre to the worker's stack, with the machine brought up to date. Uses r11.
.macro leave_fibre
        mov r11, machine(FIBRE)
        mov fibre(r11, SP), rsp
        mov machine(TOP), r15
        mov machine(FUEL), r13
        mov rsp, machine(CALL)
.endm

// And back, to whichever fibre is now the innermost.
.macro enter_fibre
        mov r11, machine(FIBRE)
        mov r15, machine(TOP)
        mov r13, machine(FUEL)
        mov rsp, fibre(r11, SP)
.endm

.macro transition target
        mov rdi, r14
        mov rsi, rsp
        call \target
        jmp rax
.endm

.macro hook name
        mov rax, [rsp + HD_ABI_CALL_HOOKS]
        transition "[rax + \name]"
.endm

.macro store_arguments
        .set position, 0
        .irp register, rdi, rsi, rdx, rcx, r8, r9, r10, rbx, rbp, r12
        mov [rsp + position], \register
        .set position, position + 8
        .endr
.endm

.macro load_arguments
        .set position, 0
        .irp register, rdi, rsi, rdx, rcx, r8, r9, r10, rbx, rbp, r12
        mov \register, [rsp + position]
        .set position, position + 8
        .endr
.endm

        .text

// Entry and exits

stub hd_stub_enter
        .irp register, rbp, rbx, r12, r13, r14, r15
        push \register
        .endr
        sub rsp, HD_ABI_CALL_BYTES      // which also aligns the stack for calls
        mov r14, rdi
        mov machine(CALL), rsp
        mov [rsp + HD_ABI_CALL_HOOKS], rsi
        hook HD_ABI_HOOK_RUN

stub hd_exit_stop
        mov rax, [rsp]
        add rsp, HD_ABI_CALL_BYTES
        .irp register, r15, r14, r13, r12, rbx, rbp
        pop \register
        .endr
        pop r11                         // the fibre's calls have not returned, so `ret` would be mispredicted
        jmp r11

stub hd_exit_return
        mov rax, [rsp]
        enter_fibre
        ret

stub hd_exit_jump
        mov rax, [rsp]
        enter_fibre
        pop r11
        jmp r11

stub hd_exit_call
        load_arguments
        enter_fibre
        jmp [r12 + HD_ABI_CODE]

stub hd_exit_start
        mov r12, [rsp + HD_ABI_CALL_CLOSURE]
        enter_fibre
        add rsp, 8                      // the call itself writes the bottom return address
        call [r12 + HD_ABI_CODE]
        .globl hd_frame_finish
hd_frame_finish:
        marker no_slots
        sub rsp, 8
        leave_fibre
        mov [rsp], rax
        hook HD_ABI_HOOK_FINISH

// Calls into C

stub hd_stub_primitive
        mov rbx, rsp
        leave_fibre
        mov rdi, r14
        mov rsi, rsp
        call rax
        cmp rax, HD_ABI_SUSPEND
        je 1f
        mov ecx, machine(NURSERY_BYTES)
        cmp machine(YOUNG_BYTES), rcx
        jg 1f
        mov r15, machine(TOP)
        mov r13, machine(FUEL)
        mov rsp, rbx
        ret
1:      mov [rsp], rax
        hook HD_ABI_HOOK_AFTER_PRIMITIVE

stub hd_stub_transition
        leave_fibre
        transition rax

stub hd_stub_grow
        leave_fibre
        mov r11, [rsp + HD_ABI_CALL_HOOKS]
        store_arguments
        sub rsp, 16 * 8
        .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14
        movsd [rsp + \n * 8], xmm\n
        .endr
        mov rdi, r14
        mov rsi, rax
        call [r11 + HD_ABI_HOOK_GROW]
        .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14
        movsd xmm\n, [rsp + \n * 8]
        .endr
        add rsp, 16 * 8
        load_arguments
        enter_fibre
        ret

// Handlers

// hd_fibre_push_under and hd_fibre_pop, with no visit to C: this is on the path of every operation
// whose clause runs in place and is more than arithmetic.
stub hd_stub_under
        mov rax, machine(SPARE)
        test rax, rax
        jz 1f
        mov rcx, fibre(rax, PARENT)
        mov machine(SPARE), rcx
        mov rcx, machine(FIBRE)
        mov fibre(rcx, SP), rsp
        mov fibre(rax, PARENT), rcx
        mov qword ptr fibre(rax, KIND), HD_ABI_KIND_UNDER
        mov fibre(rax, SUBJECT), rsi
        mov fibre(rax, TARGET), rdi
        mov rdi, fibre(rdi, PARENT)
        mov rdi, fibre(rdi, EVIDENCE)
        mov rcx, fibre(rax, LIMIT)
        mov fibre(rax, EVIDENCE), rdi
        mov machine(FIBRE), rax
        mov machine(EVIDENCE), rdi
        mov machine(STACK_LIMIT), rcx
        mov rsp, fibre(rax, BASE)
        call [r12 + HD_ABI_CODE]
        marker no_slots
        mov rcx, machine(FIBRE)
        mov rdx, fibre(rcx, PARENT)
        mov rsi, machine(SPARE)
        mov fibre(rcx, PARENT), rsi
        mov machine(SPARE), rcx
        mov rdi, fibre(rdx, EVIDENCE)
        mov rcx, fibre(rdx, LIMIT)
        mov machine(FIBRE), rdx
        mov machine(EVIDENCE), rdi
        mov machine(STACK_LIMIT), rcx
        mov rsp, fibre(rdx, SP)
        ret
1:      leave_fibre
        mov [rsp], rsi
        mov [rsp + HD_ABI_CALL_CLOSURE], r12
        hook HD_ABI_HOOK_UNDER

stub hd_stub_resume
        leave_fibre
        store_arguments
        hook HD_ABI_HOOK_RESUME

stub hd_frame_barrier
        marker one_slot
        pop rcx
        leave_fibre
        mov [rsp], rax
        mov [rsp + 8], rcx
        hook HD_ABI_HOOK_THAW

// No call led here, so the CPU could not predict a return from here. It can predict a jump.
stub hd_frame_after
        marker one_slot
        pop r12
        mov rdi, rax
        call [r12 + HD_ABI_CODE]
        marker no_slots
        pop r11
        jmp r11

        .section .rodata
        .p2align 3
no_slots:
        .quad 0
        .long 0, 0
one_slot:
        .quad 0
        .long 1, 1
        .long 0, 1

        .section .note.GNU-stack, "", @progbits
