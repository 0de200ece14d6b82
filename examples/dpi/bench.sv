// Checks the default decoder core against the C library, which it calls through DPI.
// docs/c.md has the commands. For another design, change N and K, and send `llrs_per_beat` LLRs.
module bench;
  localparam int N = 128, K = 64, FRAMES = 200;

  import "DPI-C" function void pac_dpi_encode(input byte payload[K/8], output byte codeword[N/8]);
  import "DPI-C" function int pac_dpi_decode(input byte llrs[N], output byte payload[K/8]);

  logic aclk = 0, aresetn = 0, s_axis_tvalid = 0, s_axis_tlast = 0;
  logic [7:0] s_axis_tdata = 0;
  wire s_axis_tready, m_axis_tvalid;
  wire [K-1:0] m_axis_tdata;
  wire [31:0] m_axis_tuser;
  pac_decoder decoder (
      .s_axis_tid(16'd0), .m_axis_tready(1'b1), .m_axis_tid(), .m_axis_tlast(), .*
  );

  always #1 aclk = !aclk;

  byte sent[K/8], codeword[N/8], llrs[N], expected[K/8];
  int status, seed = 1, longest = 0;

  // The bench drives and samples on the falling edge, away from the edge that the core uses.
  initial begin
    repeat (2) @(negedge aclk);
    aresetn = 1;
    repeat (FRAMES) begin
      foreach (sent[i]) sent[i] = byte'($random(seed));
      pac_dpi_encode(sent, codeword);
      foreach (llrs[i]) llrs[i] = byte'($dist_normal(seed, codeword[i/8][i%8] ? -4 : 4, 3));
      status = pac_dpi_decode(llrs, expected);

      foreach (llrs[i]) begin
        do @(negedge aclk); while (!s_axis_tready);
        {s_axis_tvalid, s_axis_tlast, s_axis_tdata} = {1'b1, i == N - 1, llrs[i]};
      end
      @(negedge aclk) s_axis_tvalid = 0;
      while (!m_axis_tvalid) @(negedge aclk);

      if (m_axis_tuser != status) $fatal(1, "tuser is %h, not %h", m_axis_tuser, status);
      foreach (expected[i])
        if (m_axis_tdata[8*i+:8] != expected[i]) $fatal(1, "byte %0d differs", i);
      if (status >> 8 > longest) longest = status >> 8;
    end
    $display("PASS: %0d frames, the longest of %0d cycles", FRAMES, longest);
    $finish;
  end
endmodule
