  // The properties of the decoder's ports. proofs.py puts this text inside the exported module,
  // with the design's figures defined, and after it the files for the design's parts. Inputs are
  // free: any data, any framing, any stalls, and a reset at any time.
  reg f_past = 0;
  reg [11:0] f_pending = 0;  // frames in, less results out
  reg [25:0] f_waited = 0;  // clocks for which a result has been owed and not offered
  wire f_beat = s_axis_tvalid && s_axis_tready;
  wire f_in = f_beat && s_axis_tlast, f_out = m_axis_tvalid && m_axis_tready;

  always @(posedge aclk) begin
    f_past <= 1;
    f_pending <= aresetn ? f_pending + f_in - f_out : 0;
    f_waited <= aresetn && f_pending != 0 && !m_axis_tvalid ? f_waited + 1 : 0;
    if (!f_past) assume (!aresetn);

    if (f_past && !$past(aresetn)) assert (!m_axis_tvalid);
    if (!aresetn) assert (!s_axis_tready && !m_axis_tvalid);
    if (f_past && $past(aresetn)) begin
      // The stream rules: assumed of the sender, and proved of the core.
      if ($past(s_axis_tvalid && !s_axis_tready))
        assume (s_axis_tvalid && $stable({s_axis_tdata, s_axis_tid, s_axis_tlast}));
      if (aresetn && $past(m_axis_tvalid && !m_axis_tready))
        assert (m_axis_tvalid && $stable({m_axis_tdata, m_axis_tid, m_axis_tuser}));
      // The input is never withdrawn from a sender in the middle of a frame.
      if ($past(s_axis_tready && !f_in)) assert (s_axis_tready || !aresetn);
    end

    // One result for each frame: never one too many, and none owed for longer than the limit.
    if (m_axis_tvalid) assert (f_pending != 0 && m_axis_tlast);
    assert (f_pending <= `CAPACITY);
`ifdef OVERHEAD
    if (m_axis_tvalid) assert (m_axis_tuser[31:8] <= `LIMIT);
    assert (f_waited <= `LIMIT + `OVERHEAD);
`endif

    cover (f_out && m_axis_tuser[1:0] == 0 && m_axis_tdata != 0);
    cover (f_out && m_axis_tuser[0]);
    cover (f_out && m_axis_tuser[1]);
    cover (f_past && $past(m_axis_tvalid && !m_axis_tready) && f_out);
    cover (f_past && $past(s_axis_tvalid && !s_axis_tready) && f_beat);
    cover (f_pending == 2);
  end

`ifdef SPACING
  // The datasheet's guarantee, for a sender that keeps the spacing and a sink that is always ready.
  reg [11:0] f_since = `SPACING;  // clocks since a frame arrived
  always @(posedge aclk) begin
    f_since <= !aresetn ? `SPACING : f_in ? 1 : f_since + (f_since < `SPACING);
    assume (m_axis_tready);
    if (f_in) assume (f_since == `SPACING);
    assert (f_since != 0 && f_since <= `SPACING);
    assert (s_axis_tready == aresetn);
    // So a frame's result has left LATE clocks after the frame BUFFER places behind it arrived.
    assert (f_pending <= `BUFFER + (f_since <= `LATE));
    cut_in_time: cover (f_out && m_axis_tuser[3] && f_pending > `BUFFER && f_since == `LATE);
  end
`endif
