  // A reorder buffer, RING(), neither loses nor swaps frames. One frame is followed from its input
  // to its output. The solver picks that frame, so what holds for it holds for all.
  localparam f_depth = 1 << `RING_BITS;
  (* anyconst *) reg [`RING_BITS-1:0] f_place;
  (* anyseq *) reg f_pick;
  reg f_within = 0, f_begins = 0, f_follows = 0;
  reg [11:0] f_ahead;  // the results that must come out before its own
  reg [15:0] f_tid;
  reg [`RESULT_BITS-1:0] f_result;  // as its core or the pre-decoder gave it, without the tag
  wire f_ring_beat = `RING(beats_valid) && `RING(beats_ready);
  wire [`RING_BITS:0] f_tail_and_lap = `RING(tail), f_held = `RING(head) - f_tail_and_lap;
  wire [`RING_BITS-1:0] f_head = `RING(head), f_tail = `RING(tail), f_behind_tail = f_place - f_tail;
  wire [`RING_BITS-1:0] f_handed = `RING(array_results_tag);
  wire [f_depth-1:0] f_finished, f_owed;  // for each slot: its result is there; it has a frame
  wire [11:0] f_in_ring = f_pending - f_queued;

  for (genvar place = 0; place < f_depth; place = place + 1) begin
    assign f_owed[place] = f_is_within(place, f_tail, f_held);
`ifdef FREES_ON_READ
    assign f_finished[place] = `RING(laps[place]) ^ f_tail_and_lap[`RING_BITS] ^ (place < f_tail);
`else
    assign f_finished[place] = `RING(finished[place]);
`endif
  end
`ifdef FREES_ON_READ
  wire f_has_left_slot = `RING(results_valid);
`else
  wire f_has_left_slot = 0;
`endif
  wire f_is_in_slot = f_follows && !(f_has_left_slot && f_ahead == 0);

  always @(posedge aclk) begin
    if (f_ring_beat) f_within <= !`RING(beats_last);
    if (f_is_in_slot && `RING(array_results_valid) && f_handed == f_place) f_result <= {`HANDED};
    if (f_out) f_ahead <= f_ahead - 1;
    if (f_out && f_ahead == 0) f_follows <= 0;
    if (f_ring_beat && !f_within && f_pick && f_head == f_place && !f_follows) begin
      {f_follows, f_begins, f_tid} <= {2'b11, `RING(beats_tag)};
      f_ahead <= f_in_ring - f_out;
    end
    if (f_ring_beat && `RING(beats_last)) f_begins <= 0;
    if (!aresetn) {f_within, f_begins, f_follows} <= 0;

    // No swap: its turn comes after all earlier frames, with its own tag and its own result.
    if (f_follows && `RING(results_valid) && f_ahead == 0) assert ({m_axis_tid, `OUTCOME} == {f_tid, f_result});

    assert (f_held + f_has_left_slot == f_in_ring && f_held <= f_depth);
    assert (f_within == `RING(within_frame));
    if (f_within) assert (f_held < f_depth);
    if (f_begins) assert (f_is_in_slot && f_within && f_head == f_place);
    if (f_is_in_slot) assert (f_ahead == f_behind_tail + f_has_left_slot && `RING(tags[f_place]) == f_tid);
    if (f_follows && !f_begins) assert (f_ahead < f_in_ring);
    if (f_is_in_slot && f_finished[f_place]) assert (`RING(results[f_place][`RESULT_BITS-1:0]) == f_result);
    overtaken: cover (f_follows && f_ahead == 1 && f_finished[f_place] && !f_finished[f_tail]);
    followed: cover (f_follows && f_out && f_ahead == 0);
  end
