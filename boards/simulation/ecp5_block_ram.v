// The ECP5 block RAM, as far as Yosys uses it here: port A writes and both read, with no output
// register. Yosys has no simulation model of it. A word that is read while it is written comes out
// inverted, so that a design which relies on such a read fails.
module block_ram #(
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18,
    parameter [64*320-1:0] INIT = 0
) (
    input CLKA, CEA, WEA, CLKB, CEB, WEB, RSTB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output [17:0] DOA, DOB
);
  // 2,048 bytes of 9 bits. Ports narrower than a byte skip each ninth bit.
  reg cells[0:2048*9-1];
  function integer place(input integer width, input [13:0] address, input integer i);
    place = width >= 9 ? (32'(address) >> 3 & ~(width / 9 - 1)) * 9 + i
                       : (32'(address) >> 3) * 9 + (32'(address[2:0]) & ~(width - 1)) + i;
  endfunction
  initial for (integer i = 0; i < 2048 * 9; i++) cells[i] = INIT[i/18*20+i%18];

  wire [35:0] written = {DIB, DIA};
  reg  [35:0] read;
  reg  [17:0] read_a;
  assign {DOB, DOA} = DATA_WIDTH_B == 36 ? read : {read[17:0], read_a};
  // At 18 bits and more, the low bits of the address enable the bytes.
  wire writes = WEA && CEA && (DATA_WIDTH_A < 18 || ADA[1:0] != 0 || DATA_WIDTH_A == 36 && ADA[3:2] != 0);
  wire collides = writes && place(DATA_WIDTH_A, ADA, 0) == place(DATA_WIDTH_B, ADB, 0);
  always @(posedge CLKB)
    for (integer i = 0; i < DATA_WIDTH_B; i++)
      if (CEB) read[i] <= !RSTB && cells[place(DATA_WIDTH_B, ADB, i)] ^ collides;
  always @(posedge CLKA) begin
    if (WEB && DATA_WIDTH_A != 36) $fatal(1, "writing through port B is not modelled");
    for (integer i = 0; i < DATA_WIDTH_A && i < 18; i++)
      if (CEA) read_a[i] <= cells[place(DATA_WIDTH_A, ADA, i)];
    for (integer i = 0; i < DATA_WIDTH_A; i++)
      if (CEA && WEA && (DATA_WIDTH_A < 18 || ADA[i/9])) cells[place(DATA_WIDTH_A, ADA, i)] = written[i];
  end
endmodule
