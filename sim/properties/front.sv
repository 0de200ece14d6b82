  // What ties the counts to the state of a front end. Its counters follow one another through the
  // ring, and the first never laps the last, so no frame is written over.
  wire [`FRONT_BITS-1:0] f_unjudged = core_written - core_judged, f_unread = core_judged - core_fetched;
  wire [`FRONT_BITS-1:0] f_due = core_fetched - core_dispatched, f_kept = core_dispatched - core_freed;
  wire [`FRONT_BITS-1:0] f_passing = core_dispatched - core_passed, f_unfreed = core_passed - core_freed;
  wire [11:0] f_in_ring = f_unjudged + f_unread + f_due;
  // The net of the stage that offers beats to the cores is called core_beats__valid.
  wire [11:0] f_queued = f_in_ring + core_is_passing + (core_has_beat && core_last)
      + (core_beats__valid && core_passed0) + m_axis_tvalid;
  always @(posedge aclk) begin
    assert (f_unjudged == $countones(core_ended[`VERDICT_CLOCKS-1:0]));
    assert (f_due == core_is_read + core_due_valid + 2'd0);
    assert (f_in_ring + f_kept <= `FRONT_SLOTS);
    if (core_is_passing) assert (f_passing != 0 && f_passing + f_unfreed + 12'd0 == f_kept);
    passed_on: cover (f_out && f_inner == 0 && m_axis_tuser[1]);
    answered_first: cover (f_out && f_inner != 0 && m_axis_tuser[1:0] == 0);
  end
