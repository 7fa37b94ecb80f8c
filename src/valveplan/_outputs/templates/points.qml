<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="{{ 1 if label else 0 }}">
{% if colour %}
  <renderer-v2 type="singleSymbol">
    <symbols>
      <symbol type="marker" name="0" alpha="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option type="QString" name="name" value="{{ shape }}"/>
            <Option type="QString" name="color" value="{{ colour }}"/>
            <Option type="QString" name="outline_color" value="#ffffff"/>
            <Option type="QString" name="size" value="{{ size }}"/>
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
{% else %}
  {# Data only: a dot on every node would hide the sections. #}
  <renderer-v2 type="nullSymbol"/>
{% endif %}
{% if label %}
  <labeling type="simple">
    <settings>
      <text-style fieldName="{{ label }}" isExpression="0" fontSize="10" fontWeight="75" textColor="0,0,0,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="1" bufferColor="255,255,255,255" bufferOpacity="1"/>
      </text-style>
      <placement placement="0" dist="2" distUnits="MM"/>
      <rendering drawLabels="1"/>
    </settings>
  </labeling>
{% endif %}
</qgis>
