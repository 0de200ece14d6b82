  // What ties the counts to the state of a frame QUEUE().
  wire [11:0] f_queued = `QUEUE(held) + (`QUEUE(read_valid) && `QUEUE(read_count) == 0)
`ifdef AUTO_GAIN
      + (`QUEUE(product_valid) && `QUEUE(product_last)) + (`QUEUE(out_valid) && `QUEUE(out_last))
`endif
      ;
  always @(posedge aclk) begin
    assert (`QUEUE(held) <= `SLOTS);
    assert (`QUEUE(held) == `QUEUE(whole) + `QUEUE(ends) + `QUEUE(is_stored) + 12'd0);
    if (`QUEUE(whole) == 0) assert (`QUEUE(read_count) == 0);
  end
