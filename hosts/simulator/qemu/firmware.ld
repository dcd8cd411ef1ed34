/* The machines have RAM where they boot. QEMU loads the image there, and again after a reset. The build defines CODE and DATA. */
ENTRY(start)
SECTIONS
{
	.text CODE : { KEEP(*(.start)) *(.literal .literal.*) *(.text .text.*) *(.rodata .rodata.* .srodata .srodata.*) }
	.ARM.exidx : { *(.ARM.exidx*) }
	.data DATA : { *(.data .data.* .sdata .sdata.*) }
	.tdata : ALIGN(16) { tls_start = .; *(.tdata .tdata.*) }
	.tbss : { *(.tbss .tbss.*) }
	.bss ALIGN(ADDR(.tbss) + SIZEOF(.tbss), 16) : { *(.sbss .sbss.* .bss .bss.* COMMON) }
	bss_start = ADDR(.tbss);
	bss_end = .;
	heap_start = ALIGN(16);
	stack_top = DATA + 4M;
	heap_end = stack_top - 128K;
}
