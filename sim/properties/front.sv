  // What ties the counts to the state of a pre-decoder. Its counters follow one another through the
  // FIFO, and the first never laps the last, so no frame is written over.
  wire [`FRONT_BITS-1:0] f_undecided = core.written - core.decided, f_unread = core.decided - core.fetched;
  wire [`FRONT_BITS-1:0] f_due = core.fetched - core.dispatched, f_kept = core.dispatched - core.freed;
  wire [`FRONT_BITS-1:0] f_passing = core.dispatched - core.passed, f_unfreed = core.passed - core.freed;
  wire [11:0] f_in_fifo = f_undecided + f_unread + f_due;
  wire [11:0] f_queued = f_in_fifo + core.is_passing + (core.has_beat && core.last)
      + (core.passed_valid && core.passed_last) + core.results_valid;
  always @(posedge aclk) begin
    assert (f_undecided == $countones(core.ended[`DECISION_CLOCKS-1:0]));
    assert (f_due == core.is_read + core.due_valid + 2'd0);
    assert (f_in_fifo + f_kept <= `FRONT_SLOTS);
    if (core.is_passing) assert (f_passing != 0 && f_passing + f_unfreed + 12'd0 == f_kept);
    passed_on: cover (f_out && f_inner == 0 && m_axis_tuser[1]);
    answered_first: cover (f_out && f_inner != 0 && m_axis_tuser[1:0] == 0);
  end
