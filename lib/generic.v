// Simulation models of the cells in generic.lib, without delays.

module G_INV (input A, output Y);
  assign Y = ~A;
endmodule

module G_BUF (input A, output Y);
  assign Y = A;
endmodule

module G_NAND2 (input A, B, output Y);
  assign Y = ~(A & B);
endmodule

module G_NOR2 (input A, B, output Y);
  assign Y = ~(A | B);
endmodule

module G_AND2 (input A, B, output Y);
  assign Y = A & B;
endmodule

module G_OR2 (input A, B, output Y);
  assign Y = A | B;
endmodule

module G_NAND3 (input A, B, C, output Y);
  assign Y = ~(A & B & C);
endmodule

module G_NOR3 (input A, B, C, output Y);
  assign Y = ~(A | B | C);
endmodule

module G_AND3 (input A, B, C, output Y);
  assign Y = A & B & C;
endmodule

module G_OR3 (input A, B, C, output Y);
  assign Y = A | B | C;
endmodule

module G_NAND4 (input A, B, C, D, output Y);
  assign Y = ~(A & B & C & D);
endmodule

module G_NOR4 (input A, B, C, D, output Y);
  assign Y = ~(A | B | C | D);
endmodule

module G_AND4 (input A, B, C, D, output Y);
  assign Y = A & B & C & D;
endmodule

module G_OR4 (input A, B, C, D, output Y);
  assign Y = A | B | C | D;
endmodule

module G_XOR2 (input A, B, output Y);
  assign Y = A ^ B;
endmodule

module G_XNOR2 (input A, B, output Y);
  assign Y = ~(A ^ B);
endmodule

module G_AOI21 (input A, B, C, output Y);
  assign Y = ~((A & B) | C);
endmodule

module G_OAI21 (input A, B, C, output Y);
  assign Y = ~((A | B) & C);
endmodule

module G_AOI22 (input A, B, C, D, output Y);
  assign Y = ~((A & B) | (C & D));
endmodule

module G_OAI22 (input A, B, C, D, output Y);
  assign Y = ~((A | B) & (C | D));
endmodule

module G_MUX2 (input A, B, S, output Y);
  assign Y = S ? B : A;
endmodule

module G_TBUF (input A, E, output Y);
  assign Y = E ? A : 1'bz;
endmodule

module G_DFF (input CK, D, output reg Q);
  always @(posedge CK)
    Q <= D;
endmodule

module G_DFFR (input CK, D, RN, output reg Q);
  always @(posedge CK or negedge RN)
    if (!RN) Q <= 1'b0;
    else Q <= D;
endmodule

module G_DFFS (input CK, D, SN, output reg Q);
  always @(posedge CK or negedge SN)
    if (!SN) Q <= 1'b1;
    else Q <= D;
endmodule

module G_DFFRS (input CK, D, RN, SN, output reg Q);
  wire set = ~SN & RN;
  always @(posedge CK or negedge RN or posedge set)
    if (!RN) Q <= 1'b0;
    else if (set) Q <= 1'b1;
    else Q <= D;
endmodule

module G_SDFF (input CK, D, SI, SE, output reg Q);
  always @(posedge CK)
    Q <= SE ? SI : D;
endmodule

module G_SDFFR (input CK, D, SI, SE, RN, output reg Q);
  always @(posedge CK or negedge RN)
    if (!RN) Q <= 1'b0;
    else Q <= SE ? SI : D;
endmodule

module G_SDFFS (input CK, D, SI, SE, SN, output reg Q);
  always @(posedge CK or negedge SN)
    if (!SN) Q <= 1'b1;
    else Q <= SE ? SI : D;
endmodule

module G_SDFFRS (input CK, D, SI, SE, RN, SN, output reg Q);
  wire set = ~SN & RN;
  always @(posedge CK or negedge RN or posedge set)
    if (!RN) Q <= 1'b0;
    else if (set) Q <= 1'b1;
    else Q <= SE ? SI : D;
endmodule

module G_LATCH (input G, D, output reg Q);
  always @* if (G) Q <= D;
endmodule

module G_LATCHN (input GN, D, output reg Q);
  always @* if (!GN) Q <= D;
endmodule

module G_CLKGATE (input CK, E, TE, output GCK);
  reg enabled;
  always @* if (!CK) enabled <= E | TE;
  assign GCK = CK & enabled;
endmodule
