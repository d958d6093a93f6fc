export const USAGE = `Runs AArch64 code by translating it to JavaScript and WebAssembly.

usage: a64jit run FILE        load a program and run it, until it ends, returns or stops
       a64jit replay FILE     stream a recorded trace: every instruction once, in order
       a64jit translate FILE  show assembly, IR before and after optimisation, and generated code
       a64jit asm FILE        print words
       a64jit disasm FILE     print a listing

FILE may be gzipped, or - for standard input.

  -e TEXT                 stands for a file
  --format NAME           asm, hex, bin, elf, objdump, llvm-mc, gdb, tarmac, execlog or qemu;
                          recognised from the content by default
  --vl BITS               vector length, 128 to 2048; 'all' runs at each and compares
  --engine NAME           auto, interpreter, js or wasm
  --set REGISTER=VALUES   z1.h=1,2,-3 or x0=0x10; one value fills every lane
  --state FILE            the start state, as --json prints it
  --print REGISTERS       z0.h,x0; by default, the registers that changed
  --json                  print the stop and the state as JSON, and nothing else

  --call SYMBOL           run: call a function, with arguments from --set
  --max-instructions N    run: stop after so many
  --image FILE            replay: an ELF file that supplies memory and symbols
  --core NAME             replay: the processor to follow, in a trace of several
  --load ADDRESS=FILE     put a file in guest memory; an address may be a symbol
  --map ADDRESS:LENGTH    map zeroed memory
  --save ADDRESS:LENGTH=FILE
                          write guest memory to a file at the end

  --profile               print a table of the hottest blocks
  --profile-out FILE      write a profile as .html, .json or .cpuprofile
  --profile-lanes         also count saturating and active lanes

Exit status: 0 for a normal end, 1 if the guest stops abnormally or a replay disagrees, 2 for bad usage or input.
`;
