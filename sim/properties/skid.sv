  // What ties the counts to the state of the encoder's skid buffer, for the induction.
  always @(posedge aclk) begin
    assert (skid.is_full == (f_pending == 2));
    if (skid.is_full) assert ({skid.kept_last, skid.kept_tag} == f_newest[16:0]);
`ifdef CODES
    if (skid.is_full) assert (skid.kept_code == f_newest[20:17]);
`else
    if (skid.is_full) assert (f_newest[20:17] == 0);
`endif
  end
