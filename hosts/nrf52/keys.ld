/* Fails the link of a program that reaches the key slots, as writing that program to the chip would erase them.
 * Moddable counts one page after __start_unused_space as the program's, for the initial values of its variables. */
ASSERT(__start_unused_space + 4096 <= 0xDB000, "xs-pake: the program would overlap the key slots at 0xDB000: shrink it")
