  // The properties of the synchronizer, for any values, any gaps, any stalls and a reset at any
  // time. They hold whichever windows the correlator finds. N is the length of a codeword, and the
  // history has 2^BITS values. An age counts the values that were tested since a position.
  localparam DEPTH = 1 << `BITS;
  reg f_past = 0;
  reg [`BITS:0] f_beats = 0;  // of the frame that is leaving
  wire f_in = values_valid && values_ready, f_out = frames_valid && frames_ready;
  wire [`BITS:0] f_now = tested[`BITS:0];
  wire [`BITS:0] f_in_use = stored - oldest, f_untested = stored - f_now;
  wire [`BITS:0] f_oldest_age = f_now - oldest, f_readable_age = f_now - readable;
  wire [`BITS:0] f_start_age = f_now - starts.out_start, f_position_age = f_now - position;
  wire [`BITS:0] f_queued = starts.pushed - starts.fetched;
  wire [`BITS:0] f_leaving = starts.out_start + f_beats;  // the position of the beat that is due

  // One position, which the solver picks, stands for all.
  (* anyconst *) reg [`BITS:0] f_watched;
  reg [7:0] f_value;
  wire [`BITS:0] f_since_watched = stored - f_watched;

  always @(posedge clk) begin
    f_past <= 1;
    if (!f_past) assume (rst);
    if (f_out) f_beats <= frames_last ? 0 : f_beats + 1;
    if (rst) f_beats <= 0;
    if (f_in && stored == f_watched) f_value <= values_payload;

    // No start is lost, and no value is overwritten before its last frame has left.
    if (correlator.found) assert (starts.beats_ready && correlator.tested);
    assert (f_in_use + values_ready <= DEPTH);
    // A frame is the N values from its start on, and its tag has all 32 bits of that start.
    if (frames_valid) begin
      assert (starts.out_valid && frames_last == (f_beats == `N - 1));
      if (f_leaving == f_watched) assert (frames_llrs == f_value);
      assert (frames_tag[31:0] + f_start_age == tested);
      assert (frames_negate == starts.out_inverted && frames_tag[33] == starts.out_is_apart);
    end
    if (f_past && $past(!rst && frames_valid && !frames_ready))
      assert (frames_valid && $stable({frames_llrs, frames_last, frames_tag}));

    // The rest ties the state together, for the induction.
    assert (f_untested == $countones(correlator.valid_line));
    assert (f_oldest_age <= f_in_use && f_readable_age <= 1 && f_readable_age <= f_oldest_age);
    assert (f_queued <= (starts.out_valid ? DEPTH : 1));
    if (starts.out_valid) assert (f_readable_age <= f_start_age && f_start_age <= f_oldest_age);
    if (f_since_watched != 0 && f_since_watched <= f_in_use)
      assert (history[f_watched[`BITS-1:0]] == f_value);
    if (is_reading || frames_valid) begin
      assert (starts.out_valid && pause == 0 && f_beats + frames_valid + is_reading <= `N);
      assert (position == ((f_leaving + frames_valid) & (2 * DEPTH - 1)));
      assert (tested_before - age + f_start_age == tested);
      assert (f_readable_age <= f_position_age && f_position_age <= f_start_age);
      assert (is_reading ? count == f_beats + frames_valid : frames_last);
    end else assert (f_beats == 0);
  end

  // The starts in the FIFO grow strictly, so there are never more of them than values.
  for (genvar f_slot = 0; f_slot < DEPTH; f_slot = f_slot + 1) begin : f_entry
    wire [`BITS-1:0] place = f_slot - starts.fetched;
    wire [`BITS:0] age = f_now - starts.entries[f_slot][`BITS:0];
    wire [`BITS:0] age_before = f_now - starts.entries[(f_slot+DEPTH-1)%DEPTH][`BITS:0];
    always @(posedge clk) if (place < f_queued) begin
      assert (age + place + 1 >= f_queued);
      if (!starts.out_valid) assert (age == 0);
      else assert (age < f_start_age && (place == 0 || age < age_before));
    end
  end
