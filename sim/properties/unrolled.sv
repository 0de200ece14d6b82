  // What ties the counts to the state of a pre-decoder, FRONT(), that takes a frame on every clock.
  // Each decided frame finds room in its FIFO, and no frame is written over while it is decided.
  wire [`DECISION_CLOCKS-1:0] f_ended = `FRONT(ended);
  wire [`FRONT_BITS-1:0] f_unfreed = `FRONT(written) - `FRONT(freed);
  wire [`FRONT_BITS-2:0] f_stored = `FRONT(stored) - `FRONT(fetched);
  wire [`FRONT_BITS-1:0] f_answers = `FRONT(answers.pushed) - `FRONT(answers.fetched);
  wire [`FRONT_BITS-1:0] f_hard = `FRONT(hard_frames.pushed) - `FRONT(hard_frames.fetched);
  wire [11:0] f_undecided = f_ended[0] + f_stored + f_ended[`DECISION_CLOCKS-2] + f_ended[`DECISION_CLOCKS-1];
  wire [11:0] f_in_fifos = f_answers + `FRONT(answers.out_valid) + f_hard + `FRONT(hard_frames.out_valid);
  wire f_is_passing = `FRONT(hard_frames.out_valid) && !`FRONT(is_passed);
  wire [11:0] f_in_front = f_undecided + f_in_fifos - `FRONT(is_passed) + `FRONT(due_valid)
      + (`FRONT(passed_valid) && `FRONT(passed_last)) + `FRONT(results_valid);
  always @(posedge aclk) begin
    assert (f_stored == $countones(f_ended[`DECISION_CLOCKS-3:1]));
    assert (f_unfreed == f_undecided + f_in_fifos + `FRONT(leaving) && f_unfreed <= `FRONT_SLOTS);
    if (`FRONT(is_passed)) assert (`FRONT(hard_frames.out_valid));
    if (`FRONT(answers.beats_valid)) assert (`FRONT(answers.beats_ready));
    if (`FRONT(hard_frames.beats_valid)) assert (`FRONT(hard_frames.beats_ready));
    passed_on: cover (f_out && f_inner == 0 && m_axis_tuser[1]);
    answered_first: cover (f_out && f_inner != 0 && m_axis_tuser[1:0] == 0);
  end

`ifdef RING
  wire f_front_within = `FRONT(too_long);
  wire [`RING_BITS-1:0] f_front_tag = `FRONT(newest_header_tag);

  // The pipeline holds the newest frames, in order.
  wire [11:0] f_newest = f_undecided;
  for (genvar later = 0; later < `DECISION_CLOCKS && later < 1 << `RING_BITS; later = later + 1) begin
    wire [`FRONT_BITS-2:0] f_slot = `FRONT(stored) - 1 - later;
    wire [`RING_BITS-1:0] f_tag = f_head - 1 - f_ended[0] - later;
    always @(posedge aclk)
      if (later < f_stored) assert (`FRONT(frames[f_slot][`FRAME_BITS+:`RING_BITS]) == f_tag);
  end
  wire [`RING_BITS-1:0] f_decided_tag = f_head - f_undecided, f_read_tag = f_decided_tag + f_ended[`DECISION_CLOCKS-1];
  always @(posedge aclk) begin
    if (f_ended[`DECISION_CLOCKS-2]) assert (`FRONT(frames_read_data[`FRAME_BITS+:`RING_BITS]) == f_read_tag);
    if (f_ended[`DECISION_CLOCKS-1]) assert (`FRONT(frame_header_tag[`RING_BITS-1:0]) == f_decided_tag);
    assert (f_answers <= 1 << `RING_BITS && f_hard <= 1 << `RING_BITS);
  end

  task f_find_in_front;
    begin
      for (integer i = 0; i < 1 << `RING_BITS; i = i + 1) begin
        f_find(i < f_answers, `FRONT(answers.entries[(`FRONT(answers.fetched) + i) & `FRONT_SLOTS - 1]) >> `DATA_BITS);
        f_find(i < f_hard, `FRONT(hard_frames.entries[(`FRONT(hard_frames.fetched) + i) & `FRONT_SLOTS - 1]) >> `FRAME_BITS);
      end
      f_find(`FRONT(answers.out_valid), `FRONT(answers.out_tag));
      f_find(`FRONT(due_valid), `FRONT(due_tag));
      f_find(f_is_passing, `FRONT(hard_frames.out_header_tag));
    end
  endtask

  // The beats of a frame go to the cores without a gap, and all have its tag.
  always @(posedge aclk)
    if (`FRONT(passed_valid) && !`FRONT(passed_last))
      assert (f_is_passing && `FRONT(hard_frames.out_header_tag) == `FRONT(passed_tag));
`endif
