  // A single core that checks complete paths against the CRC. `f_mismatch` is the remainder of the
  // bits that the search held a clock ago, under the frame's mask.
  wire [31:0] f_tries = `CORE(search.tries.tried), f_mismatch = `CORE(search.tries.remainder);
  wire f_has_tries = `OWN_TRIES > 1, f_is_judging = `CORE(search.tries.has_remainder);
  wire f_has_answer = f_has_tries && m_axis_tvalid && m_axis_tuser[1:0] == 0;
  wire f_failed = m_axis_tuser[2];
  always @(posedge aclk) begin
    // No more paths are checked than the design allows, and the search ends with the last of them.
    if (f_has_tries && f_state != 0) assert (f_tries <= `OWN_TRIES);
    if (f_has_tries && f_searching && !f_is_judging) assert (f_tries < `OWN_TRIES);
    // The flag belongs to the bits that are offered, and not to those of an earlier path.
    if (f_has_answer) assert (f_failed == (f_mismatch != 0));
    // A path that fails is the answer only at the last try, or if a near mask would pass it.
    if (f_has_answer && f_failed) assert (f_tries == `OWN_TRIES || f_mismatch < `NEAR_MASKS);
    // The search never goes on from a path that passes with the frame's mask, or with a near one.
    if (f_past && $past(f_has_tries && f_state == 1 && f_is_judging && f_mismatch < `NEAR_MASKS))
      assert (f_state == 6 || !$past(aresetn));
    // A frame without an answer fails its CRC.
    if (f_searching) assert (m_axis_tuser[1:0] == 0);
    if (f_has_tries && m_axis_tvalid && m_axis_tuser[1:0] != 0) assert (f_failed);

    later_try: cover (f_has_answer && !f_failed && f_tries > 1);
    last_try: cover (f_has_answer && f_failed && f_tries == `OWN_TRIES);
  end
