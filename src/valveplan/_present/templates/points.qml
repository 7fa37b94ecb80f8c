{% macro symbol(name, look) %}
      <symbol type="marker" name="{{ name }}" alpha="1">
        <layer class="SimpleMarker" enabled="1" pass="{{ name }}">
          <Option type="Map">
            <Option type="QString" name="name" value="{{ look.shape }}"/>
            <Option type="QString" name="color" value="{{ '#ffffff' if look.hollow else look.colour }}"/>
            <Option type="QString" name="outline_color" value="{{ look.colour if look.hollow else '#ffffff' }}"/>
            <Option type="QString" name="outline_width" value="{{ 0.5 if look.hollow else 0.2 }}"/>
            <Option type="QString" name="size" value="{{ (3 * look.size) | round(2) }}"/>
          </Option>
        </layer>
      </symbol>
{% endmacro %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="{{ 1 if label else 0 }}">
{% if looks %}
  <renderer-v2 type="categorizedSymbol" attr="{{ field }}" symbollevels="1">
    <categories>
{% for value, look in looks.items() %}
      <category symbol="{{ loop.index0 }}" value="{{ value }}" label="{{ look.label }}" render="true"/>
{% endfor %}
    </categories>
    <symbols>
{% for look in looks.values() %}{{ symbol(loop.index0, look) }}{% endfor %}
    </symbols>
  </renderer-v2>
{% else %}
  {# Data only: a dot on every node would hide the sections. #}
  <renderer-v2 type="nullSymbol"/>
{% endif %}
{% if label %}
  <labeling type="simple">
    <settings>
      <text-style fieldName="{{ label }}" isExpression="1" fontSize="10" fontWeight="75" textColor="0,0,0,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="1" bufferColor="255,255,255,255" bufferOpacity="1"/>
      </text-style>
      <placement placement="0" dist="2" distUnits="MM"/>
      <rendering drawLabels="1"/>
    </settings>
  </labeling>
{% endif %}
</qgis>
