% The central schedule for one day: start every appliance so that the group's total cost is least.
%
% Gecode works in 32-bit integers, so power and money come in small whole units, and a price is a
% fraction. A slot's price is its base price, which no schedule undercuts, plus a surcharge that
% rises in steps with the load. Money is counted from what each appliance costs at its very best.

int: slots;
int: appliances;
int: steps;
set of int: SLOT = 0..slots - 1;
set of int: APPLIANCE = 1..appliances;
set of int: STEP = 1..steps;

% The appliances, largest first.
array[APPLIANCE] of int: power;
array[APPLIANCE] of int: duration;
array[APPLIANCE] of SLOT: earliest;
array[APPLIANCE] of SLOT: latest;
% For each start, the inconvenience plus the energy at base prices.
array[APPLIANCE, SLOT] of int: start_cost;

% With more load than its limit, a step's slot pays numerator / denominator on every unit.
array[STEP] of SLOT: slot;
array[STEP] of int: limit;
array[STEP] of int: numerator;
array[STEP] of int: denominator;

% The cost of a schedule that is already known. Nothing dearer is of interest.
int: ceiling;

array[APPLIANCE] of var SLOT: start;
array[APPLIANCE] of var 0..ceiling: own_cost;
array[SLOT] of var 0..sum(power): load;
array[SLOT] of var 0..ceiling: surcharge;
var 0..ceiling: cost;

constraint forall(a in APPLIANCE)(
  start[a] in earliest[a]..latest[a] /\ own_cost[a] = start_cost[a, start[a]]
);

constraint forall(t in SLOT)(
  load[t] = sum(a in APPLIANCE where t in earliest[a]..latest[a] + duration[a] - 1)(
    power[a] * (start[a] in t - duration[a] + 1..t)
  )
);

% Prices never fall as load rises, so the highest step that is passed decides.
constraint forall(s in STEP)(
  load[slot[s]] > limit[s] -> denominator[s] * surcharge[slot[s]] >= numerator[s] * load[slot[s]]
);

constraint cost = sum(own_cost) + sum(surcharge);

% Place one appliance after another, each at its cheapest start first.
solve :: int_search(
  [choice | a in APPLIANCE, choice in [own_cost[a], start[a]]] ++ [surcharge[t] | t in SLOT],
  input_order,
  indomain_min
) minimize cost;
