  // What ties the counts to the state of a single CORE(), which makes the proof an induction.
  wire [2:0] f_state = `CORE(search_state);
  wire [23:0] f_cycles = m_axis_tuser[31:8];
  wire f_loaded = `CORE(loader_frame__valid), f_searching = f_state == 1 || f_state == 2;
  always @(posedge aclk) begin
    assert (f_state != 3 && f_state != 5 && f_state != 7);
    assert (f_pending == f_queued + f_loaded + (f_state != 0));
    if (f_state == 0) assert (f_waited <= `QUEUE_CLOCKS && (f_pending != 0 || f_waited == 0));
    if (f_searching || f_state == 4) assert (f_waited > f_cycles && f_waited <= f_cycles + 1 + `QUEUE_CLOCKS);
    if (f_searching) assert (f_cycles < `OWN_LIMIT);
    if (f_searching && f_cycles == `OWN_LIMIT - 1) assert (`CORE(search_last_cycle));
    if (f_state == 4) assert (f_cycles <= `LIMIT);
`ifndef BUFFER
    if (f_searching && `CORE(search_last_cycle)) assert (f_cycles == `OWN_LIMIT - 1);
`endif
    cover (f_waited == `LIMIT + `OVERHEAD);
  end

`ifndef QUEUED
  wire [11:0] f_queued = 0;
`else
  wire [11:0] f_queued = core_queue_held + (core_queue_read_valid && core_queue_read_count == 0)
`ifdef AUTO_GAIN
      + (core_queue_product_valid && core_queue_product0) + (core_queue_out__valid && core_queue_level0)
`endif
      ;
  always @(posedge aclk) begin
    assert (core_queue_held <= `SLOTS);
    assert (core_queue_held == core_queue_whole + core_queue_ends + core_queue_is_stored + 12'd0);
    if (core_queue_whole == 0) assert (core_queue_read_count == 0);
  end
`endif

`ifdef BUFFER
  // A core knows how many frames came after its own.
  wire [`NUMBER_BITS-1:0] f_waiting = core_arrived - core_number;
  wire [`NUMBER_BITS-1:0] f_after_loaded = core_number - `CORE(loaded);
  wire [`NUMBER_BITS-1:0] f_after_searched = core_number - `CORE(searched);
  always @(posedge aclk) begin
    assert (f_waiting == f_queued);
    if (f_loaded) assert (f_after_loaded == 1);
    if (f_state != 0) assert (f_after_searched == 1 + f_loaded);
  end
`endif
