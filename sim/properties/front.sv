  // What ties the counts to the state of a pre-decoder, FRONT(). Its counters follow one another
  // through the FIFO, and the first never laps the last, so no frame is written over.
  wire [`FRONT_BITS-1:0] f_undecided = `FRONT(written) - `FRONT(decided), f_unread = `FRONT(decided) - `FRONT(fetched);
  wire [`FRONT_BITS-1:0] f_due = `FRONT(fetched) - `FRONT(dispatched), f_kept = `FRONT(dispatched) - `FRONT(freed);
  wire [`FRONT_BITS-1:0] f_passing = `FRONT(dispatched) - `FRONT(passed), f_unfreed = `FRONT(passed) - `FRONT(freed);
  wire [11:0] f_in_fifo = f_undecided + f_unread + f_due;
  wire [11:0] f_in_front = f_in_fifo + `FRONT(is_passing) + (`FRONT(has_beat) && `FRONT(last))
      + (`FRONT(passed_valid) && `FRONT(passed_last)) + `FRONT(results_valid);
  always @(posedge aclk) begin
    assert (f_undecided == $countones(`FRONT(ended[`DECISION_CLOCKS-1:0])));
    assert (f_due == `FRONT(is_read) + `FRONT(due_valid) + 2'd0);
    assert (f_in_fifo + f_kept <= `FRONT_SLOTS);
    if (`FRONT(is_passing)) assert (f_passing != 0 && f_passing + f_unfreed + 12'd0 == f_kept);
    passed_on: cover (f_out && f_inner == 0 && m_axis_tuser[1]);
    answered_first: cover (f_out && f_inner != 0 && m_axis_tuser[1:0] == 0);
  end

`ifdef RING
  wire f_front_within = `FRONT(count) != 0 || `FRONT(too_long);
  wire [`RING_BITS-1:0] f_front_tag = `FRONT(header_tag);

  // The FIFO holds the newest frames, in order.
  wire [11:0] f_newest = f_in_fifo;
  wire [`RING_BITS-1:0] f_due_tag = f_head - f_in_fifo, f_read_tag = f_due_tag + `FRONT(due_valid);
  for (genvar slot = 0; slot < `FRONT_SLOTS; slot = slot + 1) begin
    wire [`FRONT_BITS-2:0] f_later = `FRONT(written) - 1 - slot;  // the frames after this slot's
    wire [`RING_BITS-1:0] f_tag = f_head - 1 - f_later;
    always @(posedge aclk)
      if (f_later >= `FRONT(ended[0]) && f_later < f_undecided + f_unread + 12'd0)
        assert (`FRONT(headers[slot][`RING_BITS-1:0]) == f_tag);
  end
  always @(posedge aclk) begin
    if (`FRONT(is_read)) assert (`FRONT(headers_read_data[`RING_BITS-1:0]) == f_read_tag);
    if (`FRONT(due_valid)) assert (`FRONT(due_tag[`RING_BITS-1:0]) == f_due_tag);
  end

  task f_find_in_front;
    begin
      f_find(`FRONT(is_passing), `FRONT(passing_tag));
      f_find(`FRONT(has_beat) && `FRONT(last), `FRONT(beat_tag));
    end
  endtask

  // The beats of a frame go to the cores without a gap, and all have its tag.
  always @(posedge aclk) begin
    if (`FRONT(has_beat) && !`FRONT(last)) assert (`FRONT(is_passing) && `FRONT(passing_tag) == `FRONT(beat_tag));
    if (`FRONT(passed_valid) && !`FRONT(passed_last)) assert (`FRONT(has_beat) && `FRONT(beat_tag) == `FRONT(passed_tag));
  end
`endif
