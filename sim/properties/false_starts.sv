  // The properties of the false-start filter, whose frames have LENGTH values. The solver picks each
  // distance from one start to the next, up to 2^40, so the 32 bits of a start may wrap around.
  (* anyseq *) wire [39:0] f_distance;
  reg f_past = 0;
  reg [31:0] f_previous;  // the low bits of the start before
  reg [40:0] f_since_good = `LENGTH;  // from the latest good start to that start, up to LENGTH
  wire [40:0] f_from_good = f_since_good + f_distance;
  wire f_flagged = results_gave_up || `CRC_FAILED;
  wire f_withheld = f_flagged && f_from_good < `LENGTH;
  wire [31:0] f_good_start = f_previous - f_since_good;

  always @(posedge clk) begin
    f_past <= 1;
    if (!f_past) assume (rst);
    if (results_valid && results_ready) begin
      f_previous <= results_tag[31:0];
      f_since_good <= !f_flagged ? 0 : f_withheld ? f_from_good : `LENGTH;
    end
    if (rst) f_since_good <= `LENGTH;
    assume (results_tag[31:0] == f_previous + f_distance[31:0]);
    assume (results_tag[33] == (f_distance >= `LENGTH));
    if (f_past && $past(!rst && results_valid && !results_ready))
      assume (results_valid && $stable({f_distance, f_flagged}));

    // Exactly the results that the model withholds are withheld, and they need no ready sink.
    assert (out_valid == (results_valid && !f_withheld));
    if (out_valid) assert (results_ready == out_ready);
    if (f_past && $past(!rst && results_valid && f_withheld && !results_ready))
      assert (results_ready);

    // The rest ties the state together, for the induction.
    assert (f_since_good <= `LENGTH && is_good_near == (f_since_good < `LENGTH));
    if (is_good_near) assert (good_start == f_good_start[$bits(good_start)-1:0]);
    if (discards) assert (results_valid && f_withheld);

    cover (discards);
    cover (out_valid && f_flagged && is_good_near && f_distance == 40'h1_0000_0001);
  end
