  // What ties the counts to the state of a single CORE(), which makes the proof an induction.
  wire [2:0] f_state = `CORE(search.state);
  wire [23:0] f_cycles = m_axis_tuser[31:8];
  wire f_loaded = `CORE(loader.frame_valid), f_searching = f_state == 1 || f_state == 2;
`ifndef DROPPED_DEPTH
  wire f_dropped = 0, f_fifo_clocks = 0;
`else
  // Dropped frames wait in a FIFO, which takes two clocks more.
  wire [$clog2(`DROPPED_DEPTH):0] f_dropped = `CORE(dropped.pushed) - `CORE(dropped.popped);
  wire [1:0] f_fifo_clocks = f_state == 0 ? (f_dropped != 0) + `CORE(dropped.is_read) : f_state == 4 && f_cycles == 0 ? 2 : 0;
  always @(posedge aclk) begin
    assert (f_dropped <= `DROPPED_DEPTH);
    if (`CORE(dropped.is_read)) assert (f_dropped != 0);
    // A dropped frame says so, and has no bits.
    if (m_axis_tvalid && f_cycles == 0 && !m_axis_tuser[1]) assert (m_axis_tuser[3] && m_axis_tuser[0] && m_axis_tdata == 0);
    drop_in_time: cover (f_out && f_cycles == 0 && m_axis_tuser[3]);
  end
`endif
  always @(posedge aclk) begin
    assert (f_state != 3 && f_state != 5 && f_state != 7);
    assert (f_pending == f_queued + f_loaded + f_dropped + (f_state != 0));
    if (f_state == 0) assert (f_waited <= `QUEUE_CLOCKS + f_fifo_clocks && (f_pending != 0 || f_waited == 0));
    if (f_searching || f_state == 4) assert (f_waited > f_cycles && f_waited <= f_cycles + 1 + `QUEUE_CLOCKS + f_fifo_clocks);
    if (f_searching) assert (f_cycles < `OWN_LIMIT);
    if (f_searching && f_cycles == `OWN_LIMIT - 1) assert (`CORE(search.last_cycle));
    if (f_state == 4) assert (f_cycles <= `LIMIT);
`ifndef BUFFER
    if (f_searching && `CORE(search.last_cycle)) assert (f_cycles == `OWN_LIMIT - 1);
`endif
    cover (f_waited == `LIMIT + `OVERHEAD);
  end

`ifdef RECOVERY_SLOTS
  wire [11:0] f_queued;  // recovery.sv counts these frames
`elsif QUEUE  // queue.sv does
`else
  wire [11:0] f_queued = 0;
`endif

`ifdef BUFFER
  // A core knows how many frames came after its own.
  wire [`NUMBER_BITS-1:0] f_waiting = core.arrived - core.number;
  wire [`NUMBER_BITS-1:0] f_after_loaded = core.number - `CORE(loaded);
  wire [`NUMBER_BITS-1:0] f_after_searched = core.number - `CORE(searched);
  always @(posedge aclk) begin
    assert (f_waiting == f_queued);
    if (f_loaded) assert (f_after_loaded == 1);
`ifndef DROPPED_DEPTH
    if (f_state != 0) assert (f_after_searched == 1 + f_loaded);
`else
    if (f_searching) assert (f_after_searched == 1 + f_loaded + f_dropped);
`endif
  end
`endif
