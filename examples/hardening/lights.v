// Traffic lights at a crossing of a main road and a side road with a sensor.
module lights (
    input  wire clk,
    input  wire rst_n,
    input  wire waiting,
    input  wire timeout,
    output wire main_green,
    output wire main_amber,
    output wire side_green,
    output wire side_amber
);
  localparam MAIN = 3'd0, MAIN_ENDS = 3'd1, CLEARING = 3'd2, SIDE = 3'd3, SIDE_ENDS = 3'd4;
  reg [2:0] phase;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) phase <= MAIN;
    else if (timeout && (waiting || phase != MAIN)) phase <= phase == SIDE_ENDS ? MAIN : phase + 3'd1;

  assign main_green = phase == MAIN;
  assign main_amber = phase == MAIN_ENDS;
  assign side_green = phase == SIDE;
  assign side_amber = phase == SIDE_ENDS;
endmodule
