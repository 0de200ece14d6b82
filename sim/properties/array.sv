  // What ties the counts to the state of an array. EACH() joins a signal of all its cores.
  wire [`CORES-1:0] f_loaded = `EACH(loader.frame_valid), f_too_long = `EACH(loader.too_long);
  wire [3*`CORES-1:0] f_states = `EACH(search.state);
  wire [`BEAT_BITS*`CORES-1:0] f_counts = `EACH(loader.count);
  wire [`CORES-1:0] f_target = `ARRAY(target), f_addressed = `ARRAY(addressed);
  wire [`CORES-1:0] f_granted = `ARRAY(granted), f_busy = `ARRAY(busy);
  wire [`CORES-1:0] f_coming = `ARRAY(beat_last) ? f_addressed : 0;
  wire [`CORES-1:0] f_begun, f_started;
  wire [11:0] f_inner = $countones({f_coming, f_loaded, f_started, `ARRAY(results_valid)});
`ifndef QUEUE
  wire [11:0] f_queued = 0;
`endif
`ifndef FRONT
  wire [11:0] f_in_front = 0;
`endif

  always @(posedge aclk) begin
`ifndef RING  // a reorder buffer accounts for each frame by its tag
    assert (f_pending == f_in_front + f_queued + f_inner);
`endif
    assert ($onehot0(f_target) && $onehot0(f_granted));
    assert (!(f_granted && `ARRAY(results_valid)));
  end
  for (genvar i = 0; i < `CORES; i = i + 1) begin
    wire [2:0] f_state = f_states[3*i+:3];
    assign f_begun[i] = f_counts[`BEAT_BITS*i+:`BEAT_BITS] != 0 || f_too_long[i];
    assign f_started[i] = f_state != 0;
    always @(posedge aclk) begin
      assert (f_state != 3 && f_state != 5 && f_state != 7);
      // A core has one frame at most, and is offered no other meanwhile.
      assert (f_busy[i] == f_target[i] + f_coming[i] + f_loaded[i] + f_started[i] + 3'd0);
      if (f_addressed[i] || f_begun[i]) assert (f_target[i] || f_coming[i]);
      if (f_granted[i]) assert (f_state == 6);
    end
  end
