* Static CMOS for the commonest cells of dftflow's generic library.
.global VDD VSS
.param wn=0.65u wp=1u len=0.15u

.subckt inverter A Y
Mp Y A VDD VDD pmos w=wp l=len
Mn Y A VSS VSS nmos w=wn l=len
.ends

.subckt nand A B Y
Mpa Y A VDD VDD pmos w=wp l=len
Mpb Y B VDD VDD pmos w=wp l=len
Mna Y A mid VSS nmos w=wn l=len
Mnb mid B VSS VSS nmos w=wn l=len
.ends

.subckt nor A B Y
Mpa Y A mid VDD pmos w=wp l=len
Mpb mid B VDD VDD pmos w=wp l=len
Mna Y A VSS VSS nmos w=wn l=len
Mnb Y B VSS VSS nmos w=wn l=len
.ends

* Y = !(A & B | C)
.subckt aoi A B C Y
Mpa up A VDD VDD pmos w=wp l=len
Mpb up B VDD VDD pmos w=wp l=len
Mpc Y C up VDD pmos w=wp l=len
Mna Y A down VSS nmos w=wn l=len
Mnb down B VSS VSS nmos w=wn l=len
Mnc Y C VSS VSS nmos w=wn l=len
.ends

.subckt G_INV A Y
X1 A Y inverter
.ends

.subckt G_NAND2 A B Y
X1 A B Y nand
.ends

.subckt G_NOR2 A B Y
X1 A B Y nor
.ends

.subckt G_AND2 A B Y
X1 A B inner nand
X2 inner Y inverter
.ends

.subckt G_OR2 A B Y
X1 A B inner nor
X2 inner Y inverter
.ends

.subckt G_XOR2 A B Y
X1 A B neither nor
X2 A B neither Y aoi
.ends

.subckt G_XNOR2 A B Y
X1 A B neither nor
X2 A B neither odd aoi
X3 odd Y inverter
.ends
