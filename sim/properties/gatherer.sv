  // The properties of the gatherer of one code, whose payloads have BYTES bytes.
  reg f_past = 0, f_whole = 0;
  reg [7:0] f_taken = 0;  // the bytes so far of a payload that is not whole
  reg [8*`BYTES-1:0] f_bits;
  reg [15:0] f_tag;
  wire f_in = beats_valid && beats_ready, f_ends = beats_last || f_taken == `BYTES - 1;

  always @(posedge clk) begin
    f_past <= 1;
    if (!f_past) assume (rst);
    if (payloads_ready) f_whole <= 0;
    if (f_in) begin
      f_bits <= (f_taken == 0 ? 0 : f_bits) | (beats_bits << 8 * f_taken);
      if (f_taken == 0) f_tag <= beats_tag;
      f_taken <= f_ends ? 0 : f_taken + 1;
      f_whole <= f_ends;
    end
    if (rst) {f_whole, f_taken} <= 0;

    // A payload has its own bytes, then zeros, and the tag of its first byte.
    assert (payloads_valid == f_whole && beats_ready == (payloads_ready || !f_whole));
    if (f_whole || f_taken != 0)
      assert (payloads_bits == f_bits[$bits(payloads_bits)-1:0] && payloads_tag == f_tag);

    // The rest ties the state together, for the induction.
    assert (f_taken < `BYTES && count == f_taken && !(f_whole && f_taken != 0));
    if (f_taken != 0) assert (f_bits >> 8 * f_taken == 0);

    cover (f_whole && f_in && f_bits[8*`BYTES-1-:8] != 0);
  end
