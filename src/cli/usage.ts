export const USAGE = `Runs AArch64 code by translating it to JavaScript and WebAssembly.

usage: a64jit run FILE...       load a program and run it, until it ends, returns or stops
       a64jit exec [FLAG...] PROGRAM [ARG...]
                                run a Linux program, in place of qemu-aarch64
       a64jit replay FILE       stream a recorded trace: every instruction once, in order
       a64jit translate FILE    show assembly, IR before and after optimisation, and generated code
       a64jit asm FILE          print words
       a64jit disasm FILE       print a listing
       a64jit report FILE [FILE]
                                show a profile that was saved as .json, or what changed between two

FILE may be gzipped, or - for standard input. run links several objects, archives and libraries.

  -e TEXT                 stands for a file
  --format NAME           asm, hex, bin, elf, objdump, llvm-mc, gdb, tarmac, execlog or qemu;
                          recognised from the content by default
  -D NAME[=VALUE], -I DIR a macro, and a folder of included files, for assembly
  --vl BITS               vector length, 128 to 2048; 'all' runs at each and compares the results
  --engine NAME           auto, interpreter, js or wasm
  --set REGISTER=VALUES   z1.h=1,2,-3 or x0=0x10; one value fills every lane
  --state FILE            the start state, as --json prints it
  --print REGISTERS       z0.h,x0; by default, the registers that changed
                          lanes may also be i8 to i64, u8 to u64, x8 to x64, f16, bf16, f32 or f64
  --json                  print the stop and the state as JSON, and nothing else

  --call SYMBOL           run: call a function, with arguments from --set
  --returns REGISTERS     run: where that function's result is, or void, for --vl all
  -L, --sysroot DIR       run, exec: where shared libraries are
  --dir PATH              exec: another folder that the guest may read and write
  --max-instructions N    run, exec: stop after so many
  --record FILE           run, exec: write a trace as .tarmac or .bin, with or without .gz
  --gdb PORT              run, exec: wait for a debugger, on the loopback address
  --image FILE            replay: an ELF file that supplies memory and symbols
  --core NAME             replay: the processor to follow, in a trace of several
  --load ADDRESS=FILE     put a file in guest memory; an address may be a symbol
  --map ADDRESS:LENGTH    map zeroed memory
  --save ADDRESS:LENGTH=FILE
                          write guest memory to a file at the end

  --profile               print the hottest blocks, functions and source lines;
                          with --vl all, how each function changes with the length
  --profile-out FILE      write a profile as .html, .json, .cpuprofile or .callgrind
  --profile-lanes         also count saturating and active lanes

Exit status: 0 for a normal end, 1 if the guest stops abnormally or a replay disagrees, 2 for bad usage or input,
130 after Ctrl-C. exec ends with the guest's status, and also takes --vl, --engine and the profile's flags.
`;
