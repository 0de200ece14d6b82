"""PAC codes: profiles, the encoder, CRCs, and a code's weights and bounds."""
