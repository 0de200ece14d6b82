  // No loss: behind a reorder buffer, a frame's tag is the number of its slot there. Each frame
  // that is owed is found in exactly one place, by that tag, and no other frame is found.
  reg [f_depth-1:0] f_found;
  reg f_is_found_twice;

  task f_find(input is_there, input [`RING_BITS-1:0] tag);
    begin
      f_is_found_twice = f_is_found_twice || is_there && f_found[tag];
      f_found = f_found | is_there << tag;
    end
  endtask

  // Whether a `place` is one of the `count` slots from `first` on.
  function f_is_within(input [`RING_BITS-1:0] place, first, input [12:0] count);
    f_is_within = {place - first} < count;
  endfunction

  wire [16*`CORES-1:0] f_headers = `EACH(loader.frame_tag), f_tags = `EACH(results_tag);
  wire [`RING_BITS-1:0] f_offered = `ARRAY(beat_tag), f_next_offered = `ARRAY(beats_tag);

  always @* begin
    {f_found, f_is_found_twice} = {f_finished, 1'b0};
    f_find(`ARRAY(results_valid), `ARRAY(results_tag));
    for (integer i = 0; i < `CORES; i = i + 1) begin
      f_find(f_coming[i], f_offered);
      f_find(f_loaded[i], f_headers[16*i+:16]);
      f_find(f_started[i], f_tags[16*i+:16]);
    end
`ifdef FRONT
    for (integer place = 0; place < f_depth; place = place + 1)
      f_find(f_is_within(place, f_head - f_newest, f_newest), place);
    f_find_in_front;
    f_find(`FRONT(passed_valid) && `FRONT(passed_last), `FRONT(passed_tag));
    f_find(`FRONT(results_valid), `FRONT(results_tag));
`endif
  end
  always @(posedge aclk) assert (f_found == f_owed && !f_is_found_twice);

  // A part takes the tag from a frame's first beat, and the part ahead of it keeps to that tag.
  wire f_array_within = (f_target & (f_begun | f_addressed)) != 0;
  for (genvar i = 0; i < `CORES; i = i + 1)
    always @(posedge aclk) begin
      if (f_begun[i]) assert (f_headers[16*i+:`RING_BITS] == (f_coming[i] ? f_offered : f_next_offered));
      if (f_addressed[i] && !f_coming[i]) assert (f_offered == f_next_offered);
    end

  always @(posedge aclk) begin
`ifndef FRONT
    assert (f_within == f_array_within);
`else
    assert (f_newest <= f_held && f_within == f_front_within);
    if (f_within) assert (f_front_tag == f_head);
    if (f_array_within) assert (`ARRAY(beats_valid));
`endif
  end
