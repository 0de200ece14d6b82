  // The properties of the serializer of one code, whose words have BEATS beats of WIDTH bits.
  reg f_past = 0;
  reg [10:0] f_sent = 0;  // the beats of this word that have left
  wire [`BEATS*`WIDTH-1:0] f_padded = words_payload;

  always @(posedge clk) begin
    f_past <= 1;
    if (!f_past) assume (rst);
    if (beats_valid && beats_ready) f_sent <= f_sent + 1;
    if (rst || (words_valid && words_ready)) f_sent <= 0;

    // Each part of a word leaves once, in order and without an idle clock.
    assert (beats_valid == words_valid && last == (f_sent == `BEATS - 1));
    assert (beats_payload == f_padded[`WIDTH*f_sent+:`WIDTH]);
    assert (words_ready == (beats_ready && last));
    assert (f_sent < `BEATS && count == f_sent);

    cover (words_valid && words_ready);
  end
