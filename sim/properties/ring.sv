  // The reorder buffer of an array neither loses nor swaps frames. One frame is followed from port
  // to port. The solver picks that frame, so what holds for it holds for all.
  (* anyconst *) reg [`RING_BITS-1:0] f_place;
  (* anyseq *) reg f_pick;
  reg f_within = 0, f_begins = 0, f_follows = 0;
  reg [11:0] f_ahead;  // the results that must come out before its own
  reg [15:0] f_tid;
  reg [`RESULT_BITS-1:0] f_result;  // as its core gave it, without the tag
  wire [`RING_BITS-1:0] f_head = core.head, f_tail = core.tail, f_behind_tail = f_place - f_tail;
  wire [`RING_BITS:0] f_held = core.head - core.tail;
  wire [`RING_BITS-1:0] f_handed = `ARRAY(results_tag);
  wire f_is_handed = `HANDING && f_handed == f_place;
  wire [16*`CORES-1:0] f_headers = `EACH(loader.frame_tag);
  wire [16*`CORES-1:0] f_tags = `EACH(results_tag);
  wire [`RING_BITS-1:0] f_offered = `ARRAY(beat_tag);

  // No loss: each frame that is owed is in one core, or on its way from there, or in its slot.
  for (genvar place = 0; place < 1 << `RING_BITS; place = place + 1) begin
    wire [`RING_BITS-1:0] f_age = place - f_tail;
    wire f_leaving = `HANDING && f_handed == place;
    wire [`CORES-1:0] f_has;
    for (genvar i = 0; i < `CORES; i = i + 1)
      assign f_has[i] = f_coming[i] && f_offered == place
          || f_loaded[i] && f_headers[16*i+:`RING_BITS] == place
          || f_started[i] && f_tags[16*i+:`RING_BITS] == place;
    always @(posedge aclk)
      assert ($countones({f_has, f_leaving, core.finished[place]}) == (f_age < f_held));
  end

  for (genvar i = 0; i < `CORES; i = i + 1)
    always @(posedge aclk) begin
      if (f_begun[i]) assert (f_headers[16*i+:`RING_BITS] == (f_coming[i] ? f_offered : f_head));
      if (f_addressed[i] && !f_coming[i]) assert (f_offered == f_head);
      if (f_target[i]) assert (f_within == (f_begun[i] || f_addressed[i]));
    end

  always @(posedge aclk) begin
    if (f_beat) f_within <= !s_axis_tlast;
    if (f_is_handed)
      f_result <= {`ARRAY(results_cycles), `ARRAY(results_malformed), `ARRAY(results_gave_up), `ARRAY(results_bits)};
    if (f_out) f_ahead <= f_ahead - 1;
    if (f_out && f_ahead == 0) f_follows <= 0;
    if (f_beat && !f_within && f_pick && f_head == f_place && !f_follows) begin
      {f_follows, f_begins, f_tid} <= {2'b11, s_axis_tid};
      f_ahead <= f_pending - f_out;
    end
    if (f_in) f_begins <= 0;
    if (!aresetn) {f_within, f_begins, f_follows} <= 0;

    // No swap: its turn comes after all earlier frames, with its own tag and its own core's result.
    if (f_follows && m_axis_tvalid && f_ahead == 0) assert ({m_axis_tid, `OUTCOME} == {f_tid, f_result});

    assert (f_held == f_pending && f_held <= 1 << `RING_BITS);
    assert (f_within == core.within_frame);
    if (f_within) assert (f_held < 1 << `RING_BITS && f_target != 0);
    if (f_begins) assert (f_follows && f_within && f_head == f_place);
    if (f_follows) assert (f_ahead == f_behind_tail && core.tags[f_place] == f_tid);
    if (f_follows && !f_begins) assert (f_ahead < f_pending);
    if (core.finished[f_place]) assert (core.results[f_place][`RESULT_BITS-1:0] == f_result);
    overtaken: cover (f_follows && f_ahead == 1 && core.finished[f_place] && !core.finished[f_tail]);
    followed: cover (f_follows && f_out && f_ahead == 0);
  end
