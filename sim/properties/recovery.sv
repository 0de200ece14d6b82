  // Rate recovery ahead of a single core. A frame is written, stored and read, and its last beat
  // then passes two stages.
  localparam F_COUNT_BITS = $clog2(`RECOVERY_SLOTS) + 1;
  wire [2:0] f_ended = core.recovery.ended;
  wire [F_COUNT_BITS-1:0] f_held = core.recovery.arrived - core.recovery.freed;
  wire [F_COUNT_BITS-1:0] f_stored = core.recovery.stored - core.recovery.freed;
  wire f_last_is_read = core.recovery.read_valid && core.recovery.read_count == 0;
  wire f_last_is_offered = core.recovery.out_valid && core.recovery.out_last;
  assign f_queued = f_held + f_last_is_read + f_last_is_offered;

  // The clocks that the oldest frame takes to come as far as it is, if nothing holds it up.
  wire [15:0] f_progress = f_last_is_offered ? 4 + `RECOVERED_BEATS
      : f_last_is_read ? 3 + `RECOVERED_BEATS
      : f_stored != 0 ? 3 + core.recovery.read_count
      : f_ended[2] ? 2 : f_ended[1];

  always @(posedge aclk) begin
    assert (f_held <= `RECOVERY_SLOTS);
    assert (f_held == f_stored + f_ended[0] + f_ended[1] + f_ended[2] + 12'd0);
    assert (core.recovery.read_count < `RECOVERED_BEATS);
    if (f_stored == 0) assert (core.recovery.read_count == 0);
    if (f_last_is_read) assert (core.recovery.shown != 0);  // a malformed frame loses beat 0
    if (f_state == 0 && !f_loaded) assert (f_waited <= f_progress);
    recovery_full: cover (f_held == `RECOVERY_SLOTS && f_loaded);
  end
