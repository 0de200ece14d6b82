// A top level of your own, with its own names for the clock, the reset and the two streams.
module my_receiver (
    input clk,
    input rst_n,
    input [7:0] llr_tdata,
    input [15:0] llr_tid,
    input llr_tlast,
    input llr_tvalid,
    output llr_tready,
    output [63:0] bits_tdata,
    output [15:0] bits_tid,
    output [31:0] bits_tuser,
    output bits_tlast,
    output bits_tvalid,
    input bits_tready
);
  pac_decoder decoder (
      .aclk(clk),
      .aresetn(rst_n),
      // In: the channel LLRs.
      .s_axis_tdata(llr_tdata),
      .s_axis_tid(llr_tid),
      .s_axis_tlast(llr_tlast),
      .s_axis_tvalid(llr_tvalid),
      .s_axis_tready(llr_tready),
      // Out: one beat for each frame, with its data bits, and its status in tuser.
      .m_axis_tdata(bits_tdata),
      .m_axis_tid(bits_tid),
      .m_axis_tuser(bits_tuser),
      .m_axis_tlast(bits_tlast),
      .m_axis_tvalid(bits_tvalid),
      .m_axis_tready(bits_tready)
  );
endmodule
