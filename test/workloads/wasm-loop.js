// A WebAssembly function that counts down from its argument.
const { repeatFor } = require('./cpu-time');

const sized = (bytes) => [bytes.length, ...bytes];
const section = (id, bytes) => [id, ...sized(bytes)];
const name = (text) => sized([...Buffer.from(text)]);
const I32 = 0x7f;
// loop; local.get 0; i32.const 1; i32.sub; local.tee 0; br_if 0; end; end
const BODY = [0x03, 0x40, 0x20, 0, 0x41, 1, 0x6b, 0x22, 0, 0x0d, 0, 0x0b, 0x0b];

const binary = Uint8Array.from([
  ...Buffer.from('\0asm\x01\0\0\0'),
  ...section(1, [1, 0x60, 1, I32, 0]), // types
  ...section(3, [1, 0]), // functions
  ...section(7, [1, ...name('countDown'), 0, 0]), // exports
  ...section(10, [1, ...sized([0, ...BODY])]), // code
  ...section(0, [...name('name'), ...section(1, [1, 0, ...name('countDown')])]), // function names
]);
const { countDown } = new WebAssembly.Instance(new WebAssembly.Module(binary)).exports;

function callWasm() {
  countDown(2e6);
}

repeatFor(500, callWasm);
