// Whether one 8-bit number is below another: a circuit with one output, which suits the count schemes.
module compare (
    input  wire [7:0] a,
    input  wire [7:0] b,
    output wire       below
);
  assign below = a < b;
endmodule
