// The stubs between generated code and C. stubs.h gives each one's contract, and abi.h the registers.
#include "runtime/native/abi.h"

        .intel_syntax noprefix

#define machine(field) [r14 + HD_ABI_MACHINE_##field]
#define fibre(base, field) [base + HD_ABI_FIBRE_##field]
#define evidence(base, field) [base + HD_ABI_EVIDENCE_##field]
#define layout(base, field) [base + HD_ABI_LAYOUT_##field]
#define field(object, name) [object + 7 + 8 * HD_ABI_##name]

// The stubs handle up to this many parameters of a handler: rsi, rdx and rcx.
#define FEW_PARAMETERS 3

.macro stub name
        .p2align 4
        .globl \name
        .type \name, @function
\name:
.endm

// Follows a return address, and leads to the layout of its frame (runtime/frame.h).
.macro marker target
0:      .byte 0xA9
        .long \target - 0b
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

// The slow path of a stub that is called as a function is.
.macro leave_to name
        leave_fibre
        store_arguments
        hook \name
.endm

// hd_fibre_pop of the innermost fibre, which is in `popped`, and a move to its parent's stack.
// Uses r8 to r10.
.macro pop_fibre popped
        mov r8, fibre(\popped, PARENT)
        mov r9, machine(SPARE)
        mov fibre(\popped, PARENT), r9
        mov machine(SPARE), \popped
        mov r9, fibre(r8, EVIDENCE)
        mov r10, fibre(r8, LIMIT)
        mov machine(FIBRE), r8
        mov machine(EVIDENCE), r9
        mov machine(STACK_LIMIT), r10
        mov rsp, fibre(r8, SP)
.endm

// hd_fibre_push of the first spare fibre, which is in rax, with the evidence in r8, and a move to
// the base of its stack. The caller sets its kind and subject. Uses r9.
.macro push_fibre
        mov r9, fibre(rax, PARENT)
        mov machine(SPARE), r9
        mov r9, machine(FIBRE)
        mov fibre(r9, SP), rsp
        mov fibre(rax, PARENT), r9
        mov fibre(rax, EVIDENCE), r8
        mov r9, fibre(rax, LIMIT)
        mov machine(FIBRE), rax
        mov machine(EVIDENCE), r8
        mov machine(STACK_LIMIT), r9
        mov rsp, fibre(rax, BASE)
.endm

// hd_evidence_rebuild in the evidence r8, if that has room: for the fibre rax and the layout r11,
// from the evidence r9, whose stamp is r10. Uses r9, r10, rbx and rbp.
.macro rebuild_evidence slow
        mov ebx, evidence(r9, COUNT)
        mov ebp, layout(r11, EVIDENCE_COUNT)
        cmp ebp, ebx
        cmovb ebp, ebx
        cmp ebp, evidence(r8, CAPACITY)
        ja \slow
        mov evidence(r8, COUNT), ebp
        mov evidence(r8, OUTER_STAMP), r10
        mov evidence(r8, LAYOUT), r11
        mov r10, machine(LAST_STAMP)
        inc r10
        mov machine(LAST_STAMP), r10
        mov evidence(r8, STAMP), r10
        shl ebx, 4
        shl ebp, 4
        jmp 8f
7:      sub ebp, 16
        mov qword ptr [r8 + rbp + HD_ABI_EVIDENCE_ENTRIES], 0
8:      cmp ebp, ebx
        ja 7b
7:      mov r10, [r9 + rbx + HD_ABI_EVIDENCE_ENTRIES - 16]
        mov rbp, [r9 + rbx + HD_ABI_EVIDENCE_ENTRIES - 8]
        mov [r8 + rbx + HD_ABI_EVIDENCE_ENTRIES - 16], r10
        mov [r8 + rbx + HD_ABI_EVIDENCE_ENTRIES - 8], rbp
        sub ebx, 16
        jnz 7b
        mov ebx, layout(r11, CLAUSE_COUNT)
        jmp 8f
7:      mov ebp, [r11 + rbx * 4 + HD_ABI_LAYOUT_OFFSETS]
        shl ebp, 4
        lea r10, [rbx * 2 + 2 * HD_ABI_HANDLER_CLAUSES]
        mov [r8 + rbp + HD_ABI_EVIDENCE_ENTRIES], rax
        mov [r8 + rbp + HD_ABI_EVIDENCE_ENTRIES + 8], r10
8:      sub ebx, 1
        jae 7b
.endm

// hd_fibre_open_handler, with its parameters and a switch. Keeps rdi and r12, and if it goes to
// `slow`, every register that holds an argument.
.macro push_handler handler, slow
        mov rax, \handler
        mov r11, field(rax, HANDLER_LAYOUT)
        cmp dword ptr layout(r11, PARAMETER_COUNT), FEW_PARAMETERS
        ja \slow
        mov rax, machine(SPARE)
        test rax, rax
        jz \slow
        mov r8, fibre(rax, OWN_EVIDENCE)
        test r8, r8
        jz \slow
        mov r9, machine(EVIDENCE)
        mov r10, evidence(r9, STAMP)
        cmp r10, evidence(r8, OUTER_STAMP)
        jne 5f
        cmp r11, evidence(r8, LAYOUT)
        jne 5f
6:      mov r10, \handler
        mov ebx, layout(r11, PARAMETER_COUNT)
        mov fibre(rax, SUBJECT), r10
        mov dword ptr fibre(rax, KIND), HD_ABI_KIND_HANDLER
        mov [rax + HD_ABI_FIBRE_KIND + 4], ebx
        mov [rax + HD_ABI_FIBRE_PARAMETERS], rsi
        mov [rax + HD_ABI_FIBRE_PARAMETERS + 8], rdx
        mov [rax + HD_ABI_FIBRE_PARAMETERS + 16], rcx
        push_fibre
        .subsection 1
5:      rebuild_evidence \slow
        jmp 6b
        .subsection 0
.endm

// hd_frames_thaw of the frames in rcx, and a return of rax to them.
.macro thaw
        mov rdx, [rcx - 1]
        shr rdx, 8
        imul r11, rdx, -8
        add r11, rsp
        cmp r11, machine(STACK_LIMIT)
        jl thaw_slowly
        mov rsp, r11
        test rdx, rdx
        jz 8f
7:      mov rsi, [rcx + rdx * 8 - 1]
        mov [rsp + rdx * 8 - 8], rsi
        dec rdx
        jnz 7b
8:      pop r11
        jmp r11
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
        jmp start_body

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

stub hd_stub_handle
        push_handler rdi, 2f
start_body:
        call [r12 + HD_ABI_CODE]
        .globl hd_frame_finish
hd_frame_finish:
        marker no_slots
        mov r11, machine(FIBRE)
        cmp dword ptr fibre(r11, KIND), HD_ABI_KIND_HANDLER
        jne 1f
        cmp dword ptr [r11 + HD_ABI_FIBRE_KIND + 4], FEW_PARAMETERS
        ja 1f
        pop_fibre r11
        mov r12, fibre(r11, SUBJECT)
        mov r12, field(r12, HANDLER_RETURN)
        cmp r12, HD_ABI_UNIT
        jne 3f
        ret
3:      mov rdi, rax
        mov rsi, [r11 + HD_ABI_FIBRE_PARAMETERS]
        mov rdx, [r11 + HD_ABI_FIBRE_PARAMETERS + 8]
        mov rcx, [r11 + HD_ABI_FIBRE_PARAMETERS + 16]
        jmp [r12 + HD_ABI_CODE]
1:      sub rsp, 8
        leave_fibre
        mov [rsp], rax
        hook HD_ABI_HOOK_FINISH
2:      leave_to HD_ABI_HOOK_HANDLE

stub hd_stub_under
        mov rax, machine(SPARE)
        test rax, rax
        jz 1f
        mov qword ptr fibre(rax, KIND), HD_ABI_KIND_UNDER
        mov qword ptr fibre(rax, SUBJECT), HD_ABI_UNIT
        mov fibre(rax, TARGET), rdi
        mov r8, fibre(rdi, PARENT)
        mov r8, fibre(r8, EVIDENCE)
        push_fibre
        call [r12 + HD_ABI_CODE]
        marker no_slots
        mov r11, machine(FIBRE)
        pop_fibre r11
        ret
1:      leave_to HD_ABI_HOOK_UNDER

// With no fibre inside the handler's there is no clean-up, so these two do the same.
.macro unwinding_stub name, hook_name
stub \name
        cmp rdi, machine(FIBRE)
        jne 1f
        pop_fibre rdi
        jmp [r12 + HD_ABI_CODE]
1:      leave_to \hook_name
.endm

        unwinding_stub hd_stub_abort, HD_ABI_HOOK_ABORT
        unwinding_stub hd_stub_drop, HD_ABI_HOOK_DROP

stub hd_stub_search
        push rcx
        push rdx
        shr eax, 1
1:      mov ecx, fibre(r11, KIND)
        cmp ecx, HD_ABI_KIND_HANDLER
        jne 3f
        mov rdx, fibre(r11, SUBJECT)
        mov rdx, field(rdx, HANDLER_LAYOUT)
        mov ecx, layout(rdx, CLAUSE_COUNT)
2:      sub ecx, 1
        jb 4f
        cmp eax, [rdx + rcx * 4 + HD_ABI_LAYOUT_OFFSETS]
        jne 2b
        mov rax, fibre(r11, EVIDENCE)
        pop rdx
        pop rcx
        ret
3:      cmp ecx, HD_ABI_KIND_UNDER
        jne 4f
        mov r11, fibre(r11, TARGET)
4:      mov r11, fibre(r11, PARENT)
        jmp 1b

// Itself: one fibre, whose frames make one piece.
stub hd_stub_capture
        cmp rdi, machine(FIBRE)
        jne 3f
        mov rcx, fibre(rdi, BASE)
        sub rcx, rsp                    // the frames and one word more, as the piece will be
        cmp rcx, 8 * (2 * HD_PIECE_WORDS + 1)
        ja 3f
        lea rdx, [r15 + rcx]
        lea rsi, [rdx + 8 * (HD_ABI_FROZEN_FRAMES + 2)]
        cmp rsi, machine(LIMIT)
        ja 3f
        sub rcx, 8
        mov rax, rcx
        shl rax, 5
        or rax, HD_ABI_FRAMES_HEADER
        mov [r15], rax
        test rcx, rcx
        jz 2f
1:      mov rax, [rsp + rcx - 8]
        mov [r15 + rcx], rax
        sub rcx, 8
        jnz 1b
2:      mov qword ptr [rdx], HD_ABI_LONE_RESUMPTION_HEADER
        inc rdx
        inc r15
        lea rax, [rip + resume]
        mov [rdx + HD_ABI_CODE], rax
        mov qword ptr field(rdx, FROZEN_KIND), 2 * HD_ABI_KIND_HANDLER
        mov field(rdx, FROZEN_FRAMES), r15
        mov rax, fibre(rdi, SUBJECT)
        mov r11, field(rax, HANDLER_LAYOUT)
        mov ecx, HD_ABI_UNIT
        cmp byte ptr layout(r11, IS_SHALLOW), 0
        cmovne rax, rcx
        mov field(rdx, FROZEN_SUBJECT), rax
        mov r15, rsi
        pop_fibre rdi
        mov rdi, rdx
        jmp [r12 + HD_ABI_CODE]
3:      leave_to HD_ABI_HOOK_CAPTURE

// Itself: one fibre.
#define frozen_subject [r12+7+8*HD_ABI_FROZEN_SUBJECT]
stub hd_stub_resume
resume:
        mov eax, [r12 - 1]
        shr eax, 8
        cmp eax, HD_ABI_LONE_RESUMPTION_HEADER >> 8
        jne 3f
        cmp qword ptr field(r12, FROZEN_FRAMES), HD_ABI_UNIT
        je 3f
        sub r13, 1
        jl 3f
        cmp qword ptr field(r12, FROZEN_SUBJECT), HD_ABI_UNIT
        je 1f
        push_handler frozen_subject, 3f
        lea rax, [rip + hd_frame_finish]
        push rax
1:      mov rax, rdi
        mov rcx, field(r12, FROZEN_FRAMES)
        thaw
3:      leave_to HD_ABI_HOOK_RESUME

stub hd_frame_barrier
        marker one_slot
        pop rcx
        thaw
thaw_slowly:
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
